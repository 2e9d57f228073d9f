import { checkFunction, checkOptions, checkString, checkTtl } from './options/arguments.js';
import type { OpenMode } from './segment/attach.js';
import { Connection } from './segment/connection.js';
import * as directory from './inspect/directory.js';
import type {
  ChainReport,
  HeldLock,
  Inspection,
  InspectOptions,
  KeyLocation,
  ZoneReport,
} from './inspect/types.js';
import * as inspection from './inspect/inspection.js';
import { NamedLocks } from './locks/named-locks.js';
import { Condition, isSupported, native, type Raw, ReadMode, Stored, storedType } from './native/addon.js';
import { NearCache } from './entries/near-cache.js';
import { checkWait, WAIT_OPTIONS } from './waiting/deadline.js';
import * as reader from './entries/reader.js';
import { directoryOf, HAS_SERIALIZER, settingsOf } from './segment/settings.js';
import { cacheRequest } from './fetch/cache-request.js';
import { type AnyFetchOptions, type AnyLoader, Caller, checkFetchOptions } from './fetch/request.js';
import { SINGLE_FLIGHT, SingleFlight } from './fetch/single-flight.js';
import { migrate, migrateInBackground } from './segment/migration.js';
import { invalidateTags, READ_TICKS, readTicks, type Ticks } from './entries/tags.js';
import * as iteration from './entries/iteration.js';
import type {
  AttachOptions,
  ComputedFetchOptions,
  CounterOptions,
  EntryInfo,
  EntryRecord,
  FetchOptions,
  Format,
  Geometry,
  InvalidateOptions,
  Limits,
  LoadContext,
  Loader,
  LocationOptions,
  MigrateOptions,
  MigrationResult,
  NamedLock,
  OpenOptions,
  PrefixOptions,
  SegmentListing,
  SetOptions,
  Stats,
  VerifyReport,
  Version,
  Versioned,
  WaitOptions,
} from './types.js';
import { decode, encode } from './codec/values.js';
import * as writer from './entries/writer.js';

/**
 * One thread's handle on a cache that every process on the machine can share. Each call on one key is atomic,
 * and visible to all once it returns. An idle handle does not keep the process alive.
 *
 * Misuse throws a `TypeError` or a `RangeError`, and any other failure a `ShmCacheError`.
 */
export class ShmCache<V = unknown> implements Disposable {
  readonly #connection: Connection;
  readonly #near: NearCache | undefined;
  readonly #flights: SingleFlight;
  readonly #locks: NamedLocks;

  private constructor(name: string, options: OpenOptions | undefined, openMode: OpenMode) {
    if (!['open', 'create', 'attach'].includes(openMode))
      throw new TypeError('Use ShmCache.open(name, options)');
    const settings = settingsOf(name, options);
    const connection = new Connection(settings, openMode);
    this.#connection = connection;
    this.#near =
      settings.nearCacheMax === undefined ? undefined : new NearCache(connection, settings.nearCacheMax);
    this.#flights = new SingleFlight(connection);
    this.#locks = new NamedLocks(connection);
    if (connection.migratesItself) void migrateInBackground(connection);
  }

  /**
   * Returns a handle on the segment `name` (1 to 64 of `A-Za-z0-9._-`), and creates the segment if there is
   * none, unless `readOnly`. If it is later destroyed, the handle moves to a new, empty one.
   * @throws `NO_SPACE` if it does not fit its directory; `ACCESS_DENIED` if it is another user's.
   */
  static open<V = unknown>(name: string, options?: OpenOptions): ShmCache<V> {
    return new ShmCache(name, options, 'open');
  }

  /**
   * Creates the segment `name` (1 to 64 of `A-Za-z0-9._-`), and returns a handle on it.
   * @throws `SEGMENT_EXISTS` if there is one; `NO_SPACE` if it does not fit its directory.
   */
  static create<V = unknown>(name: string, options?: OpenOptions): ShmCache<V> {
    return new ShmCache(name, options, 'create');
  }

  /**
   * Returns a handle on the existing segment `name`. Never creates one.
   * @throws `SEGMENT_NOT_FOUND` if there is none; `ACCESS_DENIED` if it is another user's.
   */
  static attach<V = unknown>(name: string, options?: AttachOptions): ShmCache<V> {
    return new ShmCache(name, options, 'attach');
  }

  /** Whether the engine loads on this system. If not, `open` throws `UNSUPPORTED`, which says why. */
  static get isSupported(): boolean {
    return isSupported;
  }

  /**
   * The directory of segments that are given no `dir`: `SHMCACHE_DIR`, else `/dev/shm` on Linux and the user's
   * cache directory on macOS.
   */
  static get defaultDir(): string {
    return directoryOf(undefined);
  }

  /**
   * Returns every user's segments in a directory, sorted by name. One that cannot be opened has a `problem`.
   */
  static list(options?: Pick<LocationOptions, 'dir'>): SegmentListing[] {
    return directory.list(options);
  }

  /**
   * Removes the segment `name` with its entries, even while it is in use. Returns whether there was one.
   * @throws `ACCESS_DENIED` if it is another user's; `CORRUPT` if the file never was a segment.
   */
  static destroy(name: string, options?: LocationOptions): boolean {
    return directory.destroy(name, options);
  }

  /**
   * Checks and repairs the segment `name`, even if its header is too damaged to attach to. Returns what it
   * found.
   * @throws `SEGMENT_NOT_FOUND` if there is none; `CORRUPT` if the header's copy is damaged too.
   */
  static repair(name: string, options?: Pick<AttachOptions, 'dir' | 'owner' | 'lockTimeout'>): VerifyReport {
    return directory.repair(name, options);
  }

  /**
   * Gives the segment `name` another size, policy or format while it is in use. Every handle moves over at its next
   * call, with the entries, statistics and held locks. A smaller segment keeps the entries most worth keeping. If it
   * fails or is cancelled, nothing has changed.
   * @throws `NO_SPACE` if the directory lacks room for both segments; `FULL` if the entries do not fit under the policy
   * `'none'`; `SEGMENT_IN_USE` while shmcache 1.0 has it open; the reason of an aborted `signal`.
   */
  static migrate(name: string, options?: MigrateOptions): Promise<MigrationResult> {
    return migrate(name, options);
  }

  /** The segment's name. */
  get name(): string {
    return this.#connection.settings.name;
  }

  /** The absolute path of the segment's file: `<dir>/<name>.shmcache`. */
  get path(): string {
    return this.#connection.settings.path;
  }

  /** The segment's random id. A migration keeps it, and a new segment of the same name has another. */
  get id(): string {
    return this.#connection.description.id;
  }

  /** The segment's format. One of format 1 stays so until it is migrated, and shmcache 1.0 can share it. */
  get format(): Format {
    return this.#connection.latestDescription.format;
  }

  /** @internal */
  get [SINGLE_FLIGHT](): SingleFlight {
    return this.#flights;
  }

  /** @internal */
  [READ_TICKS](tags?: string[]): Ticks {
    return readTicks(this.#connection, tags);
  }

  /** @internal */
  get [HAS_SERIALIZER](): boolean {
    return this.#connection.settings.serializer !== undefined;
  }

  /** Whether the handle is read-only, so that its writes throw `READ_ONLY`. */
  get readOnly(): boolean {
    return this.#connection.settings.readOnly;
  }

  /** The segment's limits on keys, values, handles and named locks. */
  get limits(): Readonly<Limits> {
    return this.#connection.latestDescription.limits;
  }

  /** The segment's size, its division and its policy. Only a migration changes them. */
  get geometry(): Readonly<Geometry> {
    return this.#connection.latestDescription.geometry;
  }

  /**
   * Returns the key's value, or `undefined` if it is absent or expired. Counts a hit or a miss, and marks the
   * entry as used. The value is the caller's own copy, or with `nearCache` may be shared and frozen.
   * @throws `SERIALIZER_REQUIRED` if the value was stored through a serializer and this handle has none.
   */
  get(key: string): V | undefined {
    if (this.#near?.wantsGet()) return this.#near.get(key) as V | undefined;
    checkString(key, 'key');
    const connection = this.#connection;
    let raw: Raw;
    try {
      raw = native.get(connection.handle, key);
    } catch (error) {
      connection.recover(error);
      return this.get(key);
    }
    return decode(raw, storedType(), connection.codec) as V | undefined;
  }

  /**
   * Returns the key's value, or `undefined` if it is absent or expired. Affects neither statistics nor
   * eviction.
   * @throws `SERIALIZER_REQUIRED` if the value was stored through a serializer and this handle has none.
   */
  peek(key: string): V | undefined {
    return reader.peek(this.#connection, key) as V | undefined;
  }

  /** Returns whether the key is present and not expired. Affects neither statistics nor eviction. */
  has(key: string): boolean {
    reader.read(this.#connection, key, ReadMode.Metadata);
    return storedType() !== Stored.None;
  }

  /** Returns the keys' values in order, with `undefined` for each miss. Atomic per key, not as a whole. */
  getMany(keys: Iterable<string>): (V | undefined)[] {
    const list = reader.checkKeys(keys);
    if (this.#near !== undefined && list.length > 0) return list.map((key) => this.get(key));
    return reader.readMany(this.#connection, list) as (V | undefined)[];
  }

  /** Returns the key's value and its version, for `compareAndSet`, or `undefined` on a miss. */
  getWithVersion(key: string): Versioned<V> | undefined {
    return reader.readVersioned(this.#connection, key) as Versioned<V> | undefined;
  }

  /**
   * Returns an entry's type, size, expiry and place, or `undefined` on a miss. Affects neither statistics nor
   * eviction.
   */
  info(key: string): EntryInfo | undefined {
    return reader.readInfo(this.#connection, key);
  }

  /**
   * Returns all that it takes to copy an entry, or `undefined` on a miss. Needs no serializer, and affects
   * neither statistics nor eviction.
   */
  record(key: string): EntryRecord | undefined {
    return reader.readRecord(this.#connection, key);
  }

  /**
   * Iterates over the keys, in no order and in constant memory. A key that is present throughout comes
   * exactly once. With a rare `prefix`, one step may pass over the whole segment.
   * @throws `SEGMENT_GONE` if the segment is destroyed meanwhile.
   */
  keys(options?: PrefixOptions): IterableIterator<string> {
    return iteration.iterate(this.#connection, options, (key) => key);
  }

  /**
   * Iterates over the keys, in no order and in constant memory, and lets the event loop run every few
   * milliseconds. A key that is present throughout comes exactly once.
   * @throws `SEGMENT_GONE` if the segment is destroyed meanwhile.
   */
  scan(options?: PrefixOptions): AsyncIterableIterator<string> {
    return iteration.scan(this.#connection, options);
  }

  /**
   * Iterates over `[key, value]` pairs, in no order and in constant memory. A key that is present throughout
   * comes exactly once. Affects neither statistics nor eviction.
   * @throws `SEGMENT_GONE` if the segment is destroyed meanwhile.
   */
  entries(options?: PrefixOptions): IterableIterator<[string, V]> {
    return iteration.iterate(this.#connection, options, (key): [string, V] | undefined => {
      const value = this.peek(key);
      return value === undefined ? undefined : [key, value];
    });
  }

  /**
   * Iterates over the entries with their types and expiries, in no order and in constant memory. A key that
   * is present throughout comes exactly once. Needs no serializer.
   * @throws `SEGMENT_GONE` if the segment is destroyed meanwhile.
   */
  records(options?: PrefixOptions): IterableIterator<EntryRecord> {
    return iteration.iterate(this.#connection, options, (key) => this.record(key));
  }

  /**
   * Stores a copy of `value`, evicting other entries if the segment is full. A value of `undefined` deletes
   * the key.
   * @throws `FULL` if there is no room under the policy `'none'`; `KEY_TOO_LONG` past 4,096 bytes of UTF-8; `VALUE_TOO_LARGE` past `limits.maxEntryBytes`;
   * `TypeError` for a value that cannot be cloned, such as a function.
   */
  set(key: string, value: V | undefined, options?: SetOptions): void {
    checkString(key, 'key');
    const connection = this.#connection;
    const lifetime = writer.lifetimeOf(connection, options);
    writer.store(connection, key, encode(value, connection.codec, connection.checkSize), lifetime);
  }

  /**
   * Stores `value` only if the key is absent or expired. Returns whether it did.
   * @throws `KEY_TOO_LONG` past 4,096 bytes of UTF-8; `VALUE_TOO_LARGE` past `limits.maxEntryBytes`.
   */
  add(key: string, value: V | undefined, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfAbsent });
  }

  /**
   * Stores `value` only if the key is present. Returns whether it did. A value of `undefined` deletes the
   * key.
   * @throws `VALUE_TOO_LARGE` past `limits.maxEntryBytes`.
   */
  replace(key: string, value: V | undefined, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfPresent });
  }

  /**
   * Stores `value` only if the key still has `version`, which `getWithVersion` or `info` gave. Returns
   * whether it did. A value of `undefined` deletes the key.
   * @throws `VALUE_TOO_LARGE` past `limits.maxEntryBytes`.
   */
  compareAndSet(key: string, value: V | undefined, version: Version, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfVersion, version });
  }

  /**
   * Atomically stores `fn(old)`, and returns it; `undefined` deletes the key. Keeps the entry's expiry unless
   * given a `ttl`, and its tags unless given `tags`. `fn` runs again if another writer came between, so it must be synchronous and free of side
   * effects.
   * @throws What `fn` throws; `VALUE_TOO_LARGE` past `limits.maxEntryBytes`; `LOCK_TIMEOUT` if other writers
   * come between for all of `lockTimeout`.
   */
  update<R extends V | undefined>(key: string, fn: (old: V | undefined) => R, options?: SetOptions): R {
    return writer.update(this.#connection, key, fn, options) as R;
  }

  /**
   * Stores each `[key, value]` pair; a value of `undefined` deletes its key. Atomic per key, not as a whole.
   * @throws `KEY_TOO_LONG` or `VALUE_TOO_LARGE`, and the pairs before that one stay stored.
   */
  setMany(pairs: Iterable<readonly [string, V | undefined]>, options?: SetOptions): void {
    writer.storeMany(this.#connection, pairs, writer.lifetimeOf(this.#connection, options));
  }

  /**
   * Atomically adds `by` (default: 1) to a counter, and returns the new value. A missing key counts from
   * `initial`, and only then does `ttl` apply.
   * @throws `NOT_AN_INTEGER` if the key holds something else; `OVERFLOW` past ±(2^53 - 1).
   */
  increment(key: string, by?: number, options?: CounterOptions): number;
  /**
   * Atomically adds `by` to a counter, and returns the new value as a bigint. A missing key counts from
   * `initial`, and only then does `ttl` apply.
   * @throws `NOT_AN_INTEGER` if the key holds something else; `OVERFLOW` past 64 signed bits.
   */
  increment(key: string, by: bigint, options?: CounterOptions): bigint;
  increment(key: string, by: number | bigint = 1, options?: CounterOptions): number | bigint {
    return writer.count(this.#connection, key, by, 1, options);
  }

  /**
   * Atomically subtracts `by` (default: 1) from a counter, and returns the new value, which may be negative.
   * A missing key counts from `initial`, and only then does `ttl` apply.
   * @throws `NOT_AN_INTEGER` if the key holds something else; `OVERFLOW` past ±(2^53 - 1).
   */
  decrement(key: string, by?: number, options?: CounterOptions): number;
  /**
   * Atomically subtracts `by` from a counter, and returns the new value as a bigint, which may be negative. A
   * missing key counts from `initial`, and only then does `ttl` apply.
   * @throws `NOT_AN_INTEGER` if the key holds something else; `OVERFLOW` past 64 signed bits.
   */
  decrement(key: string, by: bigint, options?: CounterOptions): bigint;
  decrement(key: string, by: number | bigint = 1, options?: CounterOptions): number | bigint {
    return writer.count(this.#connection, key, by, -1, options);
  }

  /**
   * Gives the key a new time to live, in milliseconds: by default the handle's `ttl`. 0 and `Infinity` mean
   * no expiry. Returns whether the key was present.
   */
  touch(key: string, ttl?: number): boolean {
    checkString(key, 'key');
    const ttlMs = ttl === undefined ? this.#connection.settings.ttlMs : checkTtl(ttl);
    return this.#connection.call((handle) => native.touch(handle, key, ttlMs));
  }

  /** Removes the key. Returns whether it was present. */
  delete(key: string): boolean {
    checkString(key, 'key');
    return this.#connection.call((handle) => native.delete(handle, key));
  }

  /**
   * Removes every key that starts with `prefix`, and returns how many. It is atomic per key, and blocks
   * while it visits every bucket.
   */
  deleteByPrefix(prefix: string): number {
    return iteration.deleteByPrefix(this.#connection, prefix);
  }

  /**
   * Removes every key that starts with `prefix`, letting the event loop run every few milliseconds, and resolves
   * to how many. It is atomic per key: one that is written meanwhile may stay or go.
   */
  deleteByPrefixAsync(prefix: string): Promise<number> {
    return iteration.deleteByPrefixAsync(this.#connection, prefix);
  }

  /**
   * Removes every entry that has one of `tags`, for all processes, in a time that does not depend on how many there
   * are. A load that has already begun is not stored.
   * @throws `FORMAT_TOO_OLD` on a segment of format 1.
   */
  invalidateTags(tags: readonly string[], options?: InvalidateOptions): void {
    invalidateTags(this.#connection, tags, options);
  }

  /** Removes every entry. Named locks and statistics are kept. */
  clear(): void {
    this.#connection.call((handle) => native.clear(handle));
  }

  /**
   * Resolves to the key's value. On a miss, one `loader` runs for that key across all processes, its result
   * is stored, and every caller gets a copy. If it fails, one waiter takes over. A write or delete of the key
   * during the load wins over its result.
   * @throws What this caller's loader throws; after two failed loads the last one's error, as `LOAD_FAILED` if
   * another handle ran it; `TIMEOUT` after `timeout` or `loadTimeout`; the reason of an aborted `signal`.
   */
  fetch<R extends V | undefined = V>(
    key: string,
    loader: (key: string, context: LoadContext<V>) => R | PromiseLike<R>,
    options?: ComputedFetchOptions<Exclude<R, undefined>>,
  ): Promise<R>;
  /**
   * Resolves to the key's value. On a miss, one `loader` runs for that key across all processes, its result
   * is stored for a fixed `ttl`, and every caller gets a copy.
   * @throws What the loader throws; `LOAD_FAILED`; `TIMEOUT`; the reason of an aborted `signal`.
   */
  fetch<R extends V | undefined = V>(key: string, loader: Loader<R>, options?: FetchOptions): Promise<R>;
  async fetch(key: string, loader: AnyLoader, options?: AnyFetchOptions): Promise<unknown> {
    checkFunction(loader, 'loader');
    if (options !== undefined) checkFetchOptions(options);
    const hit = this.get(key);
    if (hit !== undefined) return hit;
    const caller = new Caller(cacheRequest(this.#connection, key, loader, options ?? {}));
    this.#flights.join(key, caller);
    return caller.promise;
  }

  /**
   * Resolves to the named lock once it is free, without blocking the event loop. Waiters are served in order.
   * The lock is not reentrant and never expires: it is held until it is released, its handle closes or its
   * holder dies.
   * @throws `LOCK_TIMEOUT` after `timeout`; the reason of an aborted `signal`.
   */
  lock(name: string, options?: WaitOptions): Promise<NamedLock> {
    // Not async, here or in withLock: suspended calls would be half of the heap that a waiter takes.
    try {
      checkString(name, 'name');
      checkOptions(options, WAIT_OPTIONS);
      if (options !== undefined) checkWait(options);
      return Promise.resolve(this.#locks.lock(name, options));
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** Returns the named lock if it is free, and `undefined` if anyone holds it, this handle included. */
  tryLock(name: string): NamedLock | undefined {
    checkString(name, 'name');
    return this.#locks.tryLock(name);
  }

  /**
   * Waits for the named lock, runs `fn`, and releases the lock however `fn` ends. Resolves to the result of
   * `fn`. The lock is not reentrant.
   * @throws What `fn` throws; `LOCK_TIMEOUT` if the wait exceeds `timeout`; the reason of an aborted
   * `signal`.
   */
  withLock<T>(name: string, fn: (lock: NamedLock) => T | PromiseLike<T>, options?: WaitOptions): Promise<T> {
    try {
      checkFunction(fn, 'fn');
    } catch (error) {
      return Promise.reject(error as Error);
    }
    return this.lock(name, options).then(async (lock) => {
      try {
        return await fn(lock);
      } finally {
        lock.release();
      }
    });
  }

  /**
   * Returns the segment's statistics, over all its handles past and present. Takes no lock and never waits.
   */
  stats(): Stats {
    return inspection.stats(this.#connection);
  }

  /**
   * Returns a report of the segment's zones, buckets, locks, attachments and hot keys. Takes no lock and
   * never waits.
   */
  inspect(options?: InspectOptions): Inspection {
    return inspection.inspect(this.#connection, options);
  }

  /**
   * Returns one zone with its chunks. Takes no lock and never waits.
   * @throws `RangeError` unless `index` is from 0 to `geometry.zones - 1`.
   */
  zone(index: number): ZoneReport {
    return inspection.zone(this.#connection, index);
  }

  /**
   * Returns the entries in one bucket of the hash table. Takes no lock and never waits.
   * @throws `RangeError` unless `bucket` is from 0 to `geometry.buckets - 1`.
   */
  chain(bucket: number): ChainReport {
    return inspection.chain(this.#connection, bucket);
  }

  /**
   * Returns the key's hash and its bucket's entries, whether or not it is present. Takes no lock and never
   * waits.
   */
  locate(key: string): KeyLocation {
    return inspection.locate(this.#connection, key);
  }

  /**
   * Returns the engine locks held at this instant. Takes no lock, never waits, and is cheap enough to sample.
   */
  heldLocks(): HeldLock[] {
    return inspection.heldLocks(this.#connection);
  }

  /**
   * Checks every structural invariant of the segment while writers go on, and returns the problems that it
   * found.
   */
  verify(options?: {
    /** Also mend the problems, which holds up writers only if there are any. Default: `false`. */
    repair?: boolean | undefined;
  }): VerifyReport {
    return inspection.verify(this.#connection, options);
  }

  /**
   * Closes the handle and gives up its named locks. The segment and its entries stay. Closing twice is
   * harmless; any other call then throws `CLOSED`.
   */
  close(): void {
    this.#connection.close();
  }

  /** Closes the handle at the end of a `using` block. The segment and its entries stay. */
  [Symbol.dispose](): void {
    this.close();
  }
}
