import { KEY_PREFIX } from '../workload.js';
import { type Drill, unlessFull } from './drill.js';

/** Few, so that readers meet writers. */
const KEYS = 4;

/** Values that are stored in parts are read whole, while others replace and delete them. */
export const largeValues: Drill =
  ({ cache, plan, values, random, reportBad }) =>
  () => {
    const number = random.below(KEYS);
    const key = `${KEY_PREFIX}large:${number}`;
    const { min, max } = plan.largeBytes;
    const value = cache.get(key);
    if (value !== undefined && values.validBytes(number, value) < min) reportBad(key);
    const draw = random.fraction();
    if (draw < 0.1) cache.delete(key);
    else if (draw < 0.5)
      unlessFull(() => cache.set(key, values.make(number, min + random.below(max - min + 1), random.bits())));
  };
