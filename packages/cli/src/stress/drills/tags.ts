import { KEY_PREFIX } from '../workload.js';
import { type Drill, SMALL_VALUE_BYTES, unlessFull } from './drill.js';

/** A key is read again after this many rounds, in which a kill, an overflow or a resize may have happened. */
const OWN_KEYS = 1024;
const SHARED_TAGS = 16;

/** An invalidated entry is gone at once, and stays so. Tags that are used only once make their table overflow. */
export const invalidations: Drill = ({ cache, values, random, workerId, reportBad }) => {
  let round = 0;
  return () => {
    const number = round++ % OWN_KEYS;
    const key = `${KEY_PREFIX}tags:${workerId}:${number}`;
    const checkGone = (): void => void (cache.get(key) === undefined || reportBad(key));
    // Before its first write, the key may be an earlier run's.
    if (round > OWN_KEYS) checkGone();

    const shared = `${KEY_PREFIX}${random.below(SHARED_TAGS)}`;
    const own = `${key}:${round}`;
    const value = values.make(number, SMALL_VALUE_BYTES, round);
    if (!unlessFull(() => cache.set(key, value, { tags: [shared, own] }))) cache.delete(key);
    cache.invalidateTags([random.below(2) === 0 ? shared : own], { stale: random.below(4) === 0 });
    checkGone();
  };
};
