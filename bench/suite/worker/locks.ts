import type { ShmCache } from 'shmcache';
import type { Keyspace } from './keyspace.js';
import { type Round, timeBatches } from './timing.js';

const BATCH = 1000;

export interface LockUse {
  /** One name again and again, or a new name each time. */
  cached: boolean;
  /** `await lock()`, or `tryLock()`. */
  awaited: boolean;
}

/** Acquires and releases. The segment's counters show that each acquire was of the kind that is claimed. */
export function locks(segment: ShmCache, space: Keyspace, { cached, awaited }: LockUse): Round {
  const names = new Array<string>(BATCH).fill('');
  let acquires = 0;
  const prepare = (): void => {
    acquires += BATCH;
    if (!cached) for (let index = 0; index < BATCH; index++) names[index] = space.freshKey();
  };
  const lockEach = async (): Promise<void> => {
    for (const name of names) (await segment.lock(name)).release();
  };
  const tryEach = (): void => {
    for (const name of names) segment.tryLock(name)?.release();
  };
  const batch = { operations: BATCH, prepare, run: awaited ? lockEach : tryEach, async: awaited };
  const counter = cached ? 'lockCacheHits' : 'lockGrants';
  return async (durationMs) => {
    if (cached) {
      names.fill(space.freshKey());
      tryEach();
    }
    acquires = 0;
    const before = segment.stats()[counter];
    const reading = await timeBatches(batch, durationMs);
    const counted = segment.stats()[counter] - before;
    if (counted !== acquires) throw new Error(`${acquires} acquires moved ${counter} by ${counted}`);
    return reading;
  };
}
