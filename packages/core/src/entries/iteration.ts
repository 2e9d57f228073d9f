// The calls that visit every bucket. They go a short run of buckets at a time, so the async ones can pause.
import { native, Register, register } from '../native/addon.js';
import { checkOptions, checkString } from '../options/arguments.js';
import type { Connection } from '../segment/connection.js';
import type { PrefixOptions } from '../types.js';
import { isSliceOver, nextSlice } from '../waiting/time-slice.js';

/** Few, because near the end of a pass each delete may be its zone's last, and pop all its dead chunks. */
const BUCKETS_PER_DELETE = 64;
const END_OF_SCAN = 2 ** 32;

/** A pass over the keys in the order of their hashes. It outlasts a migration, and otherwise ends with its segment. */
class KeyCursor {
  readonly #connection: Connection;
  readonly #prefix: string;
  readonly #losses: number;
  #hash = 0;

  constructor(connection: Connection, options: PrefixOptions | undefined) {
    checkOptions(options, ['prefix']);
    this.#prefix = options?.prefix ?? '';
    checkString(this.#prefix, 'prefix');
    connection.call((handle) => native.ping(handle));
    this.#connection = connection;
    this.#losses = connection.losses;
  }

  get done(): boolean {
    return this.#hash >= END_OF_SCAN;
  }

  /** May be empty. */
  nextKeys(): string[] {
    const keys = this.#connection.callWithin(this.#losses, (handle) =>
      native.scan(handle, this.#prefix, this.#hash),
    );
    this.#hash = register(Register.ScanHash);
    return keys;
  }

  checkSegment(): void {
    this.#connection.callWithin(this.#losses, (handle) => native.ping(handle));
  }
}

/** Yields what `itemOf` makes of each key, and skips a key for which that is undefined. */
export function iterate<T>(
  connection: Connection,
  options: PrefixOptions | undefined,
  itemOf: (key: string) => T | undefined,
): Generator<T, undefined> {
  const cursor = new KeyCursor(connection, options);
  return (function* (): Generator<T, undefined> {
    while (!cursor.done) {
      for (const key of cursor.nextKeys()) {
        const item = itemOf(key);
        // Also catches `itemOf` having moved on to a new segment.
        cursor.checkSegment();
        if (item !== undefined) yield item;
      }
    }
  })();
}

export function scan(
  connection: Connection,
  options: PrefixOptions | undefined,
): AsyncGenerator<string, undefined> {
  const cursor = new KeyCursor(connection, options);
  return (async function* (): AsyncGenerator<string, undefined> {
    while (!cursor.done) {
      if (isSliceOver()) await nextSlice();
      for (const key of cursor.nextKeys()) {
        cursor.checkSegment();
        yield key;
        // What the caller does with each key counts too: awaiting a key lets no timer or socket run.
        if (isSliceOver()) await nextSlice();
      }
    }
  })();
}

/** A pass that deletes. It begins again in a new segment, which has other buckets. */
class Deletion {
  deleted = 0;

  readonly #connection: Connection;
  readonly #prefix: string;
  #epoch: number;
  #bucket = 0;

  constructor(connection: Connection, prefix: string) {
    checkString(prefix, 'prefix');
    this.#connection = connection;
    this.#prefix = prefix;
    this.#epoch = connection.epoch;
  }

  /** False once it has been through all the buckets. */
  step(buckets: number): boolean {
    const connection = this.#connection;
    connection.call((handle) => {
      if (this.#epoch !== connection.epoch) [this.#epoch, this.#bucket] = [connection.epoch, 0];
      this.deleted += native.deleteByPrefix(handle, this.#prefix, this.#bucket, buckets);
      native.ping(handle); // throws if a migration has cut it short
    });
    this.#bucket += buckets;
    return this.#bucket < connection.description.geometry.buckets;
  }
}

export function deleteByPrefix(connection: Connection, prefix: string): number {
  const deletion = new Deletion(connection, prefix);
  while (deletion.step(connection.description.geometry.buckets));
  return deletion.deleted;
}

export async function deleteByPrefixAsync(connection: Connection, prefix: string): Promise<number> {
  const deletion = new Deletion(connection, prefix);
  while (deletion.step(BUCKETS_PER_DELETE)) {
    if (isSliceOver()) await nextSlice();
  }
  return deletion.deleted;
}
