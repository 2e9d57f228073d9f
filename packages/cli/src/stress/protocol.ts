// What the command and its workers say to each other. A lane is one thread that makes requests: a worker
// process's main thread, or each of its worker threads.

import type { SizeRange } from '../trace/value-size.js';
import type { Parcel } from './batch.js';
import type { Tally } from './tally.js';
import type { Workload } from './workload.js';

export type Load = { kind: 'generated'; workload: Workload } | { kind: 'trace'; valueSize: SizeRange };

export interface Job {
  segment: { name: string; dir: string | undefined; owner: number | 'any' | undefined; temporary: boolean };
  load: Load;
  seed: number;
  /** Counts the processes of a run, replacements included, from 0. */
  serial: number;
  /** With 0, the main thread is the one lane. */
  threads: number;
  /** Workers are being killed: start without warming up, and report often, since the unreported is lost. */
  shortLived: boolean;
}

export type Order = { type: 'start' } | { type: 'stop' } | { type: 'parcel'; lane: number; parcel: Parcel };

export type Report =
  | { type: 'ready'; lane: number }
  /** With a trace, each one answers the lane's oldest parcel. */
  | { type: 'tally'; lane: number; tally: Tally; atMs: number }
  | { type: 'failed'; lane: number; code: string | undefined; message: string }
  | { type: 'done'; lane: number };

export function laneCount({ threads }: Pick<Job, 'threads'>): number {
  return Math.max(1, threads);
}

/** The same in every process, unlike `performance.now()`. */
export function sharedClockMs(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}
