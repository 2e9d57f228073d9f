import { setImmediate } from 'node:timers/promises';
import { KEY_PREFIX } from '../workload.js';
import { type Drill, LONGEST_WAIT_MS, SMALL_VALUE_BYTES } from './drill.js';

const KEYS = 4;
/** So short that most calls load, or wait for a load. */
const TTL_MS = 2;

/** Each call gets its key's value, even when the worker that was loading it has been killed. */
export const loads: Drill =
  ({ cache, values, random, signal, reportBad }) =>
  async () => {
    const number = random.below(KEYS);
    const key = `${KEY_PREFIX}fetch:${number}`;
    const load = (): Promise<unknown> => setImmediate(values.make(number, SMALL_VALUE_BYTES, random.bits()));
    // Half of the keys are refreshed in the background.
    const staleTtl = number % 2 === 0 ? undefined : 10 * TTL_MS;
    const value = await cache.fetch(key, load, { ttl: TTL_MS, staleTtl, timeout: LONGEST_WAIT_MS, signal });
    if (values.validBytes(number, value) === 0) reportBad(key);
  };
