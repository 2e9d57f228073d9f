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

export function remoteGets(store: RemoteStore, space: Keyspace, inFlight: number): Round {
  const get = (inFlight === 1 && store.getAlone) || store.get;
  const keys = new Array<string>(inFlight * GETS_PER_CALLER).fill('');
  const found = new Array<unknown>(keys.length);
  let next = 0;
  const caller = async (): Promise<void> => {
    for (let index = next++; index < keys.length; index = next++)
      found[index] = await get(keys[index] as string);
  };
  const batch = {
    operations: keys.length,
    async: true,
    prepare(): void {
      space.drawInto(keys);
      next = 0;
    },
    run: async () => void (await Promise.all(Array.from({ length: inFlight }, caller))),
    check: () => space.checkOwners(keys, found),
  };
  return async (durationMs) => {
    const reading = await timeBatches(batch, durationMs);
    space.checkWhole(keys, found);
    return reading;
  };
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
