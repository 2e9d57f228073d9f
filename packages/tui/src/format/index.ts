// Units, names and escaping, for the monitor and the command line. Every command loads this, so it imports
// nothing heavy: not Ink, React or string-width, not the addon, and not Intl's data.

export { formatBytes, formatLockName } from '@shmcache/core/format';
export * from './escape.js';
export * from './holder.js';
export * from './numbers.js';
export * from './part.js';
export * from './tags.js';
export * from './time.js';
