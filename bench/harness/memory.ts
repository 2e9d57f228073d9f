import { readFileSync } from 'node:fs';

export const MIB = 2 ** 20;

/** A process's own memory. Plain RSS would also count the pages of a segment that it has touched. */
export function privateBytes(pid: number | undefined): number {
  const kibibytes = /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0;
  return Number(kibibytes) * 1024;
}
