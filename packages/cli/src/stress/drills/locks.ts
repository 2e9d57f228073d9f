import { setImmediate } from 'node:timers/promises';
import { KEY_PREFIX } from '../workload.js';
import { type Drill, LONGEST_WAIT_MS, unlessFull } from './drill.js';

const LOCKS = 2;

/** What each holder leaves under the lock's name. */
interface Mark {
  token: number;
  workerId: number;
}

/** A lock has one holder, and its token rises whenever it changes hands. */
export const namedLocks: Drill =
  ({ cache, random, workerId, signal, reportBad }) =>
  () => {
    const name = `${KEY_PREFIX}lock:${random.below(LOCKS)}`;
    const hold = async ({ token }: { token: number }): Promise<void> => {
      const ours: Mark = { token, workerId };
      const lastMark = (): Mark => (cache.get(name) as Mark | undefined) ?? ours;
      const isOurs = (mark: Mark): boolean => mark.token === token && mark.workerId === workerId;
      const before = lastMark();
      const isMarked = unlessFull(() => cache.set(name, ours));
      await setImmediate();
      if (!(before.token < token || isOurs(before)) || (isMarked && !isOurs(lastMark()))) reportBad(name);
    };
    return cache.withLock(name, hold, { timeout: LONGEST_WAIT_MS, signal });
  };
