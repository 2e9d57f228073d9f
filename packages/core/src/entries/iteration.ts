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

export function deleteByPrefix(connection: Connection, prefix: string): number {
  checkString(prefix, 'prefix');
  return connection.call((handle) =>
    native.deleteByPrefix(handle, prefix, 0, connection.description.geometry.buckets),
  );
}

export async function deleteByPrefixAsync(connection: Connection, prefix: string): Promise<number> {
  checkString(prefix, 'prefix');
  let { epoch } = connection;
  let bucket = 0;
  let deleted = 0;
  const step = (handle: number): number => {
    // A new segment has other buckets.
    if (epoch !== connection.epoch) [epoch, bucket] = [connection.epoch, 0];
    return native.deleteByPrefix(handle, prefix, bucket, BUCKETS_PER_DELETE);
  };
  for (;;) {
    deleted += connection.call(step);
    bucket += BUCKETS_PER_DELETE;
    if (bucket >= connection.description.geometry.buckets) return deleted;
    if (isSliceOver()) await nextSlice();
  }
}
