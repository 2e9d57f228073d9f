// What each process of side-by-side.test.ts does until it is killed: every kind of work at once, so that a
// kill finds it inside the engine, holding a named lock or loading. It uses only what the first release
// offered.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../support/random.js';
import { journalWriter } from './journal.js';
import { checkValue, keyOf, kindOf, makeValue } from './values.js';

const CALLS_PER_TURN = 20;
/** Making and checking values takes most of the time. Repeats bring more of the kills under an engine lock. */
const BUFFER_WRITES = 500;
const COUNTERS = 3;
const LOCKS = 2;
const REFRESHED_KEYS = 2;
/** All workers ask for the same new key for this long, and so race to load it. */
const NEW_KEY_EVERY_MS = 40;
const LOADED_INDEXES = 1000;

/** A counter that starts anew starts from a multiple of this that no other call has offered. */
export const COUNTER_RANGE = 2 ** 20;

class LoadFailure extends Error {}

/** Never resolves, and rejects at the first wrong value or unexpected error. */
export function work(cache, { id, side, seed, journal, keys, evicting }) {
  const worker = { cache, id, side, keys, evicting, log: journalWriter(journal, { id, side }) };
  const loops = [useEntries, holdLocks, fetchNewKeys, fetchStaleKeys];
  return Promise.all(loops.map((loop, n) => loop({ ...worker, random: seededRandom(seed + n) })));
}

async function useEntries({ cache, id, side, keys, evicting, log, random }) {
  const seen = new Set();
  const read = (index) => {
    const value = cache.get(keyOf(index));
    if (value === undefined) return;
    const author = checkValue(index, value);
    if (!seen.has(kindOf(index) + author)) log('read', kindOf(index), author);
    seen.add(kindOf(index) + author);
  };
  const write = (index) => {
    const [key, value] = [keyOf(index), makeValue(index, side, random)];
    const times = Buffer.isBuffer(value) ? BUFFER_WRITES : 1;
    for (let n = 0; n < times; n++) cache.set(key, value);
  };

  for (let turn = 0; ; turn++) {
    for (let call = 0; call < CALLS_PER_TURN; call++) {
      // Skewed, so that some entries earn the main queue.
      const index = random(1 + random(keys));
      const choice = random(20);
      if (choice < 5) read(index);
      else if (choice === 5 && evicting) cache.delete(keyOf(index));
      else write(index);
    }
    const counter = `counter:${random(COUNTERS)}`;
    const initial = (id * COUNTER_RANGE + turn) * COUNTER_RANGE;
    log('incrementing', counter);
    log('incremented', counter, cache.increment(counter, 1, { initial }));
    await nextTurn();
  }
}

async function holdLocks({ cache, log, random }) {
  for (;;) {
    const name = `lock:${random(LOCKS)}`;
    const lock = random(4) === 0 ? cache.tryLock(name) : await cache.lock(name);
    if (lock) {
      log('acquired', name, { token: lock.token, previousHolderDied: lock.previousHolderDied });
      await sleep(random(4));
      log('releasing', name);
      lock.release();
    }
    // Without a pause it takes its own grant again; with one, others may take that while it is idle.
    if (!lock || random(2) === 0) await sleep(random(8));
  }
}

async function fetchNewKeys(worker) {
  for (;;) {
    const serial = Math.floor(Date.now() / NEW_KEY_EVERY_MS);
    await fetchAndCheck(worker, `new:${serial}`, serial % LOADED_INDEXES);
    await sleep(worker.random(NEW_KEY_EVERY_MS));
  }
}

async function fetchStaleKeys(worker) {
  for (;;) {
    const index = worker.random(REFRESHED_KEYS);
    await fetchAndCheck(worker, `stale:${index}`, index, { ttl: 5, staleTtl: 600_000 });
    await sleep(worker.random(10));
  }
}

async function fetchAndCheck({ cache, side, log, random }, key, index, options) {
  async function loader() {
    log('loading', key);
    await sleep(random(20));
    const fails = random(5) === 0;
    log(fails ? 'failed' : 'loaded', key);
    if (fails) throw new LoadFailure();
    return makeValue(index, side, random);
  }

  try {
    log('fetched', key, checkValue(index, await cache.fetch(key, loader, options)));
  } catch (error) {
    if (!(error instanceof LoadFailure)) throw error;
  }
}
