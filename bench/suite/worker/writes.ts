// Each round ends by reading back its last batch.
import { keyOf } from '../workload/data.js';
import type { Keyspace } from './keyspace.js';
import type { LocalStore, Store, Transaction } from './stores.js';
import { type Round, summarizeLatencies, timeBatches } from './timing.js';

const BATCH = 1000;
/** For each millisecond of a round: about as many as fit in it. */
const SINGLY_TIMED_PER_MS = 2000;
/** How far a count of what fits can fall short. */
const FILL_STEP = 200;

/** Off the clock, in the store's quickest way. */
export async function load(store: Store, space: Keyspace, keys: string[]): Promise<void> {
  if (store.remote) {
    for (let start = 0; start < keys.length; start += FILL_STEP) {
      const some = keys.slice(start, start + FILL_STEP);
      await Promise.all(some.map((key) => store.set(key, space.values.make(key) as string)));
    }
  } else {
    inBatch(store.bulk, () => keys.forEach((key) => store.set(key, space.values.make(key))));
  }
}

function inBatch(transaction: Transaction | undefined, write: () => void): void {
  if (transaction) transaction(write);
  else write();
}

class Pairs {
  readonly keys = new Array<string>(BATCH).fill('');
  readonly values = new Array<unknown>(BATCH).fill('');

  storeIn({ set, batch }: LocalStore): void {
    const { keys, values } = this;
    inBatch(batch, () => {
      for (let index = 0; index < BATCH; index++) set(keys[index] as string, values[index]);
    });
  }

  renew(space: Keyspace): void {
    for (let index = 0; index < BATCH; index++) {
      const key = (this.keys[index] = space.freshKey());
      this.values[index] = space.values.make(key);
    }
  }

  readBack({ get }: LocalStore, space: Keyspace, variant = 0): void {
    space.checkWhole(this.keys, this.keys.map(get), variant);
  }
}

export function overwrites(store: LocalStore, space: Keyspace): Round {
  const variants = [0, 1].map((variant) => space.keys.map((key) => space.values.make(key, variant)));
  const pairs = new Pairs();
  const owners = new Array<string>(BATCH).fill('');
  let variant = 0;
  const prepare = (): void => {
    variant = 1 - variant;
    for (let index = 0; index < BATCH; index++) {
      const id = space.nextId();
      pairs.keys[index] = space.warmKey(id);
      owners[index] = space.keys[id] as string;
      pairs.values[index] = variants[variant]?.[id];
    }
    // Brings the values into the processor's cache, where a value that was just computed would be. Reading a
    // key that was built for the call would join its parts off the clock.
    space.checkOwners(owners, pairs.values);
  };
  return async (durationMs) => {
    const reading = await timeBatches(
      { operations: BATCH, prepare, run: () => pairs.storeIn(store) },
      durationMs,
    );
    pairs.readBack(store, space, variant);
    return reading;
  };
}

function checkFull({ segment }: LocalStore): void {
  if (segment?.stats().evictions === 0) throw new Error('The segment is not full: it has evicted nothing');
}

/**
 * A store that never evicts has its oldest keys removed off the clock, so that it does not slow by growing. They go
 * as they came: after one large transaction, each of lmdb's small ones has a long list of free pages to save.
 */
export function inserts(store: LocalStore, space: Keyspace): Round {
  const { remove } = store;
  const pairs = new Pairs();
  let oldestId = 0;
  const prepare = (): void => {
    if (remove) inBatch(store.batch, () => pairs.keys.forEach(() => remove(keyOf(oldestId++))));
    pairs.renew(space);
  };
  return async (durationMs) => {
    checkFull(store);
    const reading = await timeBatches(
      { operations: BATCH, prepare, run: () => pairs.storeIn(store) },
      durationMs,
    );
    pairs.readBack(store, space);
    return reading;
  };
}

/** With `read`, every entry is read once, so that reclaiming a zone has to move its entries rather than drop them. */
export function singlyTimedInserts(store: LocalStore, space: Keyspace, { read }: { read: boolean }): Round {
  const { get, set } = store;
  const pairs = new Pairs();
  const timeEach = (latenciesMs: Float64Array): void => {
    for (let index = 0; index < BATCH; index++) {
      const key = pairs.keys[index] as string;
      const value = pairs.values[index];
      const start = performance.now();
      set(key, value);
      latenciesMs[index] = performance.now() - start;
    }
  };
  return (durationMs) => {
    checkFull(store);
    const latenciesMs = new Float64Array(Math.ceil((durationMs * SINGLY_TIMED_PER_MS) / BATCH) * BATCH);
    for (let start = 0; start < latenciesMs.length; start += BATCH) {
      pairs.renew(space);
      timeEach(latenciesMs.subarray(start));
      if (read) space.checkOwners(pairs.keys, pairs.keys.map(get));
    }
    pairs.readBack(store, space);
    return Promise.resolve(summarizeLatencies(latenciesMs));
  };
}

/** Adds entries to an empty store until it first loses one, and gives the most that it held. */
export function fill(store: Store, space: Keyspace): Round {
  return async () => {
    for (let held = 0; ; held += FILL_STEP) {
      const keys = Array.from({ length: FILL_STEP }, () => space.freshKey());
      await load(store, space, keys);
      const count = await store.count();
      if (count === held + FILL_STEP) continue;
      const last = keys.slice(-1);
      space.checkWhole(last, await Promise.all(last.map(store.get)));
      return { entries: Math.max(held, count) };
    }
  };
}
