import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from '@shmcache/core';
import { errorCode } from '../../errors/command-error.js';
import { KEY_PREFIX } from '../workload.js';
import { type Drill, unlessFull } from './drill.js';

const LONGEST_PAUSE_MS = 1000;

/** Workers do it, so that a kill can meet a migrator. The segment goes to twice its size, and back. */
export const resizes: Drill =
  ({ cache, plan, dir, random, signal }) =>
  async () => {
    await sleep(random.fraction() * LONGEST_PAUSE_MS, undefined, { signal });
    const { size, zoneSize, lockStripes } = cache.geometry;
    const next = size === plan.segmentBytes ? 2 * size : plan.segmentBytes;
    try {
      await ShmCache.migrate(cache.name, { dir, size: next, zoneSize, lockStripes, signal });
    } catch (error) {
      if (errorCode(error) !== 'FULL') throw error;
    }
  };

/** No acknowledged increment is lost. Only an eviction may start the count again. */
export const counting: Drill = ({ cache, workerId, reportBad }) => {
  const key = `${KEY_PREFIX}count:${workerId}`;
  const evicts = cache.geometry.policy !== 'none';
  let last = 0;
  return () =>
    void unlessFull(() => {
      const count = cache.increment(key);
      if (count !== last + 1 && !(evicts && count === 1)) reportBad(key);
      last = count;
    });
};
