import type { Comparison } from '../../harness/figures.js';
import type { Sandbox } from '../../harness/sandbox.js';
import type { Baseline } from '../baseline.js';
import type { Dataset, StoreName } from '../worker/protocol.js';

/** How long and how large a run is. */
export interface Effort {
  rounds: number;
  roundMs: number;
  stressRounds: number;
  stressMs: number;
  /** Scales the datasets of a million keys or a gigabyte. */
  largeDataShare: number;
  traceRequests: number;
  /** Fewer, because each crosses a socket. */
  serverTraceRequests: number;
}

export interface RowContext {
  sandbox: Sandbox;
  effort: Effort;
  tracesDir: string | undefined;
  /** With what the row has found beside it so far. */
  baseline: (Baseline & { comparisons: Comparison[] }) | undefined;
  skipReason: (store: StoreName) => string | undefined;
}

export interface Row {
  /** For --only. */
  name: string;
  summary: string;
  /** Whose data it uses. */
  credit?: string;
  run(context: RowContext): Promise<Comparison[]>;
}

/** Thrown by a row that cannot run here. */
export class Skip extends Error {}

export const DEFAULT_DATASET: Dataset = { keys: 100_000, distribution: 'zipf', values: 'string' };

/** As applications use a cache. No entry expires during a run. */
export const APPLICATION_DATASET: Dataset = { ...DEFAULT_DATASET, buildsKeys: true, ttlMs: 3_600_000 };
