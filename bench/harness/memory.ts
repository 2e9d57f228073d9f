import { readFileSync } from 'node:fs';

export const MIB = 2 ** 20;

/** A process's own memory. Plain RSS would also count the pages of a segment that it has touched. */
export function privateBytes(pid: number | undefined): number {
  const kibibytes = /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0;
  return Number(kibibytes) * 1024;
}

/** A process's proportional set size, less shared memory, which takes its room whether or not anyone maps it. */
export function pssWithoutSharedMemory(pid: number): number {
  const rollup = readFileSync(`/proc/${pid}/smaps_rollup`, 'latin1');
  const bytesOf = (field: string): number =>
    Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(rollup)?.[1]) * 1024;
  return bytesOf('Pss') - bytesOf('Pss_Shmem');
}
