import type { Holder } from '@shmcache/core';

/**
 * `pid 7 thread 2 (api, dead)`; in the short style, for a sentence, `pid 7 thread 2`; in the narrow one, `7/2`.
 * The main thread is not named. A pid of 0 means that the process has left its slot.
 */
export function formatHolder(holder: Holder, style: 'full' | 'short' | 'narrow' = 'full'): string {
  const { slot, pid, thread, title, alive } = holder;
  if (style === 'narrow') return pid === 0 ? '?' : `${pid}${thread === 0 ? '' : `/${thread}`}`;
  const unknown = style === 'short' ? 'an ended process' : `slot ${slot}`;
  const name = pid === 0 ? unknown : `pid ${pid}${thread === 0 ? '' : ` thread ${thread}`}`;
  const notes = [title, alive ? '' : 'dead'].filter((note) => note !== '');
  return style === 'full' && notes.length > 0 ? `${name} (${notes.join(', ')})` : name;
}
