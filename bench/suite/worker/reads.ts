// A batch keeps what it reads, and the values are checked once the clock has stopped.
import type { ShmCache } from 'shmcache';
import type { Keyspace } from './keyspace.js';
import type { LocalStore, RemoteStore } from './stores.js';
import { type Round, timeBatches } from './timing.js';

const MAX_BATCH = 1000;
/** Keeping more than this until the check would make work for the collector. */
const MAX_BATCH_BYTES = 200_000;
const GET_MANY_KEYS = 100;
/** Enough that the pipeline is seldom filling or draining. */
const GETS_PER_CALLER = 100;

type Read = (keys: string[]) => unknown[];

function checkedReads(space: Keyspace, size: number, read: Read, cleanUp?: () => void): Round {
  const keys = new Array<string>(size).fill('');
  let found: unknown[] = [];
  const batch = {
    operations: size,
    prepare: () => space.drawInto(keys),
    run: () => void (found = read(keys)),
    check(): void {
      cleanUp?.();
      space.checkOwners(keys, found);
    },
  };
  return async (durationMs) => {
    const reading = await timeBatches(batch, durationMs);
    space.checkWhole(keys, found);
    return reading;
  };
}

export function gets({ get }: LocalStore, space: Keyspace): Round {
  return checkedReads(space, Math.min(MAX_BATCH, MAX_BATCH_BYTES / space.values.bytes), (keys) => {
    const found = new Array<unknown>(keys.length);
    for (let index = 0; index < keys.length; index++) found[index] = get(keys[index] as string);
    return found;
  });
}

/** Timed for each key, like `gets`. */
export function getManys(segment: ShmCache, space: Keyspace): Round {
  return checkedReads(space, GET_MANY_KEYS, (keys) => segment.getMany(keys));
}

/** `read` fills `found` with the keys' values. */
function checkedRemoteReads(
  space: Keyspace,
  size: number,
  read: (keys: string[], found: unknown[]) => Promise<unknown>,
): Round {
  const keys = new Array<string>(size).fill('');
  const found = new Array<unknown>(size);
  const batch = {
    operations: size,
    async: true,
    prepare: () => space.drawInto(keys),
    run: async () => void (await read(keys, found)),
    check: () => space.checkOwners(keys, found),
  };
  return async (durationMs) => {
    const reading = await timeBatches(batch, durationMs);
    space.checkWhole(keys, found);
    return reading;
  };
}

export function remoteGets(store: RemoteStore, space: Keyspace, inFlight: number): Round {
  const get = (inFlight === 1 && store.getAlone) || store.get;
  return checkedRemoteReads(space, inFlight * GETS_PER_CALLER, (keys, found) => {
    let next = 0;
    const caller = async (): Promise<void> => {
      for (let index = next++; index < keys.length; index = next++)
        found[index] = await get(keys[index] as string);
    };
    return Promise.all(Array.from({ length: inFlight }, caller));
  });
}

/** For a caller that knows `size` keys at once. Timed for each key. */
export function groupedGets(
  getAll: (keys: string[]) => Promise<unknown[]>,
  space: Keyspace,
  size: number,
): Round {
  return checkedRemoteReads(space, size * GETS_PER_CALLER, async (keys, found) => {
    for (let start = 0; start < keys.length; start += size) {
      const values = await getAll(keys.slice(start, start + size));
      for (let index = 0; index < size; index++) found[start + index] = values[index];
    }
  });
}

/** From nothing to a first value, and with `closing` back again on the clock. */
export function attaches(attach: () => ShmCache, space: Keyspace, { closing }: { closing: boolean }): Round {
  let segment: ShmCache | undefined;
  const read: Read = (keys) => {
    segment = attach();
    const value = segment.get(keys[0] as string);
    if (closing) segment.close();
    return [value];
  };
  return checkedReads(space, 1, read, () => segment?.close());
}
