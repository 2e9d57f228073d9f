// The messages between the pool and its workers. A worker is one thread that makes requests: a worker process's
// main thread, or each of its worker threads. The flag --workers counts the processes.

import type { SizeRange } from '../trace/value-size.js';
import type { DrillPlan } from './drills/drill.js';
import type { Tally } from './tally.js';
import type { TraceChunk } from './trace-chunk.js';
import type { ValueKindName } from './value-kinds.js';
import type { Workload } from './workload.js';

export type Load = { kind: 'generated'; workload: Workload } | { kind: 'trace'; valueSize: SizeRange };

export interface Job {
  segment: { name: string; dir: string | undefined; owner: number | 'any' | undefined; temporary: boolean };
  load: Load;
  values: ValueKindName;
  drills: DrillPlan;
  seed: number;
  /** Counts the processes of a run, replacements included, from 0. */
  serial: number;
  /** With 0, the main thread is the one worker. */
  threads: number;
  /** Workers are being killed: skip the warm-up, and report often, since a kill loses unreported counts. */
  shortLived: boolean;
}

export type PoolMessage =
  { type: 'start' } | { type: 'stop' } | { type: 'chunk'; worker: number; chunk: TraceChunk };

export type WorkerMessage =
  | { type: 'ready'; worker: number }
  /** With a trace, each one answers the worker's oldest chunk. */
  | { type: 'tally'; worker: number; tally: Tally; atMs: number }
  | { type: 'failed'; worker: number; code: string | undefined; message: string }
  | { type: 'done'; worker: number };

export function workersPerProcess({ threads }: Pick<Job, 'threads'>): number {
  return Math.max(1, threads);
}

/** The same in every process, unlike `performance.now()`. */
export function sharedClockMs(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}
