// A drill uses one more feature beside the gets and sets, and checks what that feature promises.

import type { ShmCache } from '@shmcache/core';
import { errorCode } from '../../errors/command-error.js';
import type { SizeRange } from '../../trace/value-size.js';
import type { Random } from '../random.js';
import type { ValueKind } from '../values.js';

export const DRILL_NAMES = ['large', 'tags', 'fetch', 'locks', 'resize'] as const;
export type DrillName = (typeof DRILL_NAMES)[number];

/** Taken from the segment before the run, since a resize changes what a worker would see. */
export interface DrillPlan {
  names: DrillName[];
  segmentBytes: number;
  largeBytes: SizeRange;
}

export interface DrillContext {
  cache: ShmCache<unknown>;
  plan: DrillPlan;
  dir: string | undefined;
  values: ValueKind;
  random: Random;
  /** No other worker of the run has it, not even a replacement. */
  workerId: number;
  /** Aborted when the run ends. */
  signal: AbortSignal;
  reportBad: (key: string) => void;
}

/** Returns the function that does one round. */
export type Drill = (context: DrillContext) => () => void | Promise<void>;

export const SMALL_VALUE_BYTES = 100;
/** A wait that is this long is a hang, and fails the run. */
export const LONGEST_WAIT_MS = 30_000;

/** Whether it found room. Refusing is what the policy 'none' does in place of evicting. */
export function unlessFull(write: () => unknown): boolean {
  try {
    write();
    return true;
  } catch (error) {
    if (errorCode(error) !== 'FULL') throw error;
    return false;
  }
}
