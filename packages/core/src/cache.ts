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
import { Condition, native, type Raw, ReadMode, Stored, storedType } from './native/addon.js';
import { NearCache } from './entries/near-cache.js';
import { checkWait, WAIT_OPTIONS } from './options/wait.js';
import * as reader from './entries/reader.js';
import { settingsOf } from './segment/settings.js';
import { SingleFlight } from './fetch/single-flight.js';
import type {
  AttachOptions,
  CounterOptions,
  EntryInfo,
  EntryRecord,
  FetchOptions,
  Geometry,
  Limits,
  Loader,
  LocationOptions,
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

const FETCH_OPTIONS = [...writer.SET_OPTIONS, ...WAIT_OPTIONS];

/**
 * One thread's handle on a cache that every process on the machine can share. Each call on one key is atomic,
 * and visible to all once it returns. An open handle does not keep the process alive.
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
  }

  /** Attaches, creating the segment if need be. Should it be destroyed, the handle moves to a fresh one. */
  static open<V = unknown>(name: string, options?: OpenOptions): ShmCache<V> {
    return new ShmCache(name, options, 'open');
  }

  /** Throws `SEGMENT_EXISTS` if it does. */
  static create<V = unknown>(name: string, options?: OpenOptions): ShmCache<V> {
    return new ShmCache(name, options, 'create');
  }

  /** Never creates: throws `SEGMENT_NOT_FOUND`. */
  static attach<V = unknown>(name: string, options?: AttachOptions): ShmCache<V> {
    return new ShmCache(name, options, 'attach');
  }

  static list(options?: Pick<LocationOptions, 'dir'>): SegmentListing[] {
    return directory.list(options);
  }

  /** False when there is no such segment. */
  static destroy(name: string, options?: LocationOptions): boolean {
    return directory.destroy(name, options);
  }

  /** `verify({ repair: true })` for a segment whose header may be too damaged to attach to. */
  static repair(name: string, options?: Pick<AttachOptions, 'dir' | 'owner' | 'lockTimeout'>): VerifyReport {
    return directory.repair(name, options);
  }

  get name(): string {
    return this.#connection.settings.name;
  }

  get path(): string {
    return this.#connection.settings.path;
  }

  /** Changes when the handle moves to a fresh segment. */
  get id(): string {
    return this.#connection.description.id;
  }

  get readOnly(): boolean {
    return this.#connection.settings.readOnly;
  }

  get limits(): Readonly<Limits> {
    return this.#connection.description.limits;
  }

  get geometry(): Readonly<Geometry> {
    return this.#connection.description.geometry;
  }

  /** A miss is `undefined`. */
  get(key: string): V | undefined {
    if (this.#near !== undefined) return this.#near.get(key) as V | undefined;
    checkString(key, 'key');
    const connection = this.#connection;
    let raw: Raw;
    try {
      raw = native.get(connection.handle, key);
    } catch (error) {
      connection.recover(error);
      return this.get(key);
    }
    return decode(raw, storedType(), connection.settings.serializer) as V | undefined;
  }

  /** As `get`, but leaves counters and eviction alone. */
  peek(key: string): V | undefined {
    return reader.peek(this.#connection, key) as V | undefined;
  }

  /** Leaves counters and eviction alone. */
  has(key: string): boolean {
    reader.read(this.#connection, key, ReadMode.Metadata);
    return storedType() !== Stored.None;
  }

  /** Values in the order of the keys. Atomic per key. */
  getMany(keys: Iterable<string>): (V | undefined)[] {
    const list = reader.checkKeys(keys);
    if (this.#near !== undefined && list.length > 0) return list.map((key) => this.get(key));
    return reader.readMany(this.#connection, list) as (V | undefined)[];
  }

  getWithVersion(key: string): Versioned<V> | undefined {
    return reader.readVersioned(this.#connection, key, ReadMode.Get) as Versioned<V> | undefined;
  }

  info(key: string): EntryInfo | undefined {
    return reader.readInfo(this.#connection, key);
  }

  /** Leaves counters and eviction alone, and needs no serializer. */
  record(key: string): EntryRecord | undefined {
    return reader.readRecord(this.#connection, key);
  }

  /** In no order. A key that is present throughout comes exactly once. */
  keys(options?: PrefixOptions): IterableIterator<string> {
    return reader.iterate(this.#connection, options, (key) => key);
  }

  entries(options?: PrefixOptions): IterableIterator<[string, V]> {
    return reader.iterate(this.#connection, options, (key): [string, V] | undefined => {
      const value = this.peek(key);
      return value === undefined ? undefined : [key, value];
    });
  }

  records(options?: PrefixOptions): IterableIterator<EntryRecord> {
    return reader.iterate(this.#connection, options, (key) => this.record(key));
  }

  /** A value of `undefined` deletes. */
  set(key: string, value: V | undefined, options?: SetOptions): void {
    checkString(key, 'key');
    const connection = this.#connection;
    const lifetime = writer.lifetimeOf(connection, options);
    writer.store(connection, key, encode(value, connection.settings.serializer), lifetime);
  }

  /** Sets only a key that is absent. */
  add(key: string, value: V | undefined, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfAbsent });
  }

  /** Sets only a key that is present. */
  replace(key: string, value: V | undefined, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfPresent });
  }

  /** Sets only a key that still has `version`. */
  compareAndSet(key: string, value: V | undefined, version: Version, options?: SetOptions): boolean {
    const lifetime = writer.lifetimeOf(this.#connection, options);
    return writer.storeIf(this.#connection, key, value, lifetime, { when: Condition.IfVersion, version });
  }

  /** Stores `fn(old)`, calling it again if another writer came between. Keeps the expiry unless given a `ttl`. */
  update<R extends V | undefined>(key: string, fn: (old: V | undefined) => R, options?: SetOptions): R {
    return writer.update(this.#connection, key, fn, options) as R;
  }

  /** Atomic per key. */
  setMany(pairs: Iterable<readonly [string, V | undefined]>, options?: SetOptions): void {
    writer.storeMany(this.#connection, pairs, writer.lifetimeOf(this.#connection, options));
  }

  /** Returns the new value, of the type of `by`. `ttl` applies only when the counter is created. */
  increment(key: string, by?: number, options?: CounterOptions): number;
  increment(key: string, by: bigint, options?: CounterOptions): bigint;
  increment(key: string, by: number | bigint = 1, options?: CounterOptions): number | bigint {
    return writer.count(this.#connection, key, by, 1, options);
  }

  decrement(key: string, by?: number, options?: CounterOptions): number;
  decrement(key: string, by: bigint, options?: CounterOptions): bigint;
  decrement(key: string, by: number | bigint = 1, options?: CounterOptions): number | bigint {
    return writer.count(this.#connection, key, by, -1, options);
  }

  /** Gives a key that is present a new time to live, by default the handle's. */
  touch(key: string, ttl?: number): boolean {
    checkString(key, 'key');
    const ttlMs = ttl === undefined ? this.#connection.settings.ttlMs : checkTtl(ttl);
    return this.#connection.call((handle) => native.touch(handle, key, ttlMs));
  }

  delete(key: string): boolean {
    checkString(key, 'key');
    return this.#connection.call((handle) => native.delete(handle, key));
  }

  /** Returns how many went. It visits every bucket, and is atomic per key. */
  deleteByPrefix(prefix: string): number {
    checkString(prefix, 'prefix');
    return this.#connection.call((handle) => native.deleteByPrefix(handle, prefix));
  }

  /** Named locks and counters stay. */
  clear(): void {
    this.#connection.call((handle) => native.clear(handle));
  }

  /** Gets the key, or loads and stores it. One loader runs per key across all processes. */
  async fetch<R extends V | undefined = V>(
    key: string,
    loader: Loader<R>,
    options?: FetchOptions,
  ): Promise<R> {
    checkFunction(loader, 'loader');
    const lifetime = writer.lifetimeOf(this.#connection, options, FETCH_OPTIONS);
    if (options !== undefined) checkWait(options);
    const hit = this.get(key);
    if (hit !== undefined) return hit as R;
    const request = { key, loader, ...lifetime, timeout: options?.timeout, signal: options?.signal };
    return (await this.#flights.fetch(request)) as R;
  }

  /** Waits its turn. Locks are not reentrant, and are no entries: eviction and `clear` leave them alone. */
  async lock(name: string, options?: WaitOptions): Promise<NamedLock> {
    checkString(name, 'name');
    checkOptions(options, WAIT_OPTIONS);
    if (options !== undefined) checkWait(options);
    return this.#locks.lock(name, options);
  }

  tryLock(name: string): NamedLock | undefined {
    checkString(name, 'name');
    return this.#locks.tryLock(name);
  }

  async withLock<T>(
    name: string,
    fn: (lock: NamedLock) => T | PromiseLike<T>,
    options?: WaitOptions,
  ): Promise<T> {
    checkFunction(fn, 'fn');
    const lock = await this.lock(name, options);
    try {
      return await fn(lock);
    } finally {
      lock.release();
    }
  }

  /** Of the whole segment, over all its handles past and present. */
  stats(): Stats {
    return inspection.stats(this.#connection);
  }

  /** Like the four after it, takes no lock and never waits. */
  inspect(options?: InspectOptions): Inspection {
    return inspection.inspect(this.#connection, options);
  }

  zone(index: number): ZoneReport {
    return inspection.zone(this.#connection, index);
  }

  chain(bucket: number): ChainReport {
    return inspection.chain(this.#connection, bucket);
  }

  /** The chain that `key` is on, or would be. */
  locate(key: string): KeyLocation {
    return inspection.locate(this.#connection, key);
  }

  /** The engine locks held at this instant. Cheap enough to sample. */
  heldLocks(): HeldLock[] {
    return inspection.heldLocks(this.#connection);
  }

  /** Checks every structural invariant, beside running writers. `repair` holds them up only if it must repair. */
  verify(options?: { repair?: boolean | undefined }): VerifyReport {
    return inspection.verify(this.#connection, options);
  }

  /** The segment and its entries stay. Twice is harmless; other calls then throw `CLOSED`. */
  close(): void {
    this.#connection.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
