import { listeners } from '../../../dist/core/native/addon.js';

/**
 * Makes this thread's handles act as if its JavaScript were busy: their watchers answer a migrator, but they follow
 * and tidy only through their own calls. Returns what notifies them after all.
 */
export function holdNotifications() {
  const held = [...listeners.values()];
  listeners.clear();
  return () => held.forEach((listener) => listener.deref()?.onNotification());
}
