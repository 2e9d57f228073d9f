// Options and results of the cache's calls. Every duration is in milliseconds.

export type Policy = 's3fifo' | 'fifo';

/** Bytes, or text such as `'64mb'` or `'1.5 GiB'` (all powers of 1024). */
export type Size = number | string;

export interface Serializer {
  encode(value: unknown): Uint8Array;
  decode(bytes: Buffer): unknown;
}

export interface LocationOptions {
  /** Default: `SHMCACHE_DIR`, else `/dev/shm`. */
  dir?: string | undefined;
  /** Whose segment to accept. Default: this user's. */
  owner?: number | 'any' | undefined;
}

export interface AttachOptions extends LocationOptions {
  /** This handle's default time to live. 0 and `Infinity` mean no expiry. */
  ttl?: number | undefined;
  /** The longest wait for an engine lock. Default: 5,000. */
  lockTimeout?: number | undefined;
  /** Map read-only: take no lock, move no counter, change no eviction order. */
  readOnly?: boolean | undefined;
  /** Encodes objects in place of the built-in encoding. */
  serializer?: Serializer | undefined;
  /** Keep up to `max` decoded values, frozen, in this process. As fresh as `get` without it. */
  nearCache?: { max: number } | undefined;
}

export interface OpenOptions extends AttachOptions {
  /** The whole file. Default: `'32MiB'`. */
  size?: Size | undefined;
  /** The unit of eviction, which bounds the largest entry. */
  zoneSize?: Size | undefined;
  buckets?: number | undefined;
  /** A power of two. */
  lockStripes?: number | undefined;
  policy?: Policy | undefined;
  /** The file's permissions. Default: `0o600`. */
  mode?: number | undefined;
}

export interface TtlOptions {
  /** 0 and `Infinity` mean no expiry; a negative one has already expired. */
  ttl?: number | undefined;
}

export interface SetOptions extends TtlOptions {
  /** How long after expiry `fetch` may still serve the value while it is refreshed. */
  staleTtl?: number | undefined;
}

export interface CounterOptions extends TtlOptions {
  /** What a missing key counts from. Default: 0. */
  initial?: number | bigint | undefined;
}

export interface WaitOptions {
  /** Bounds this caller's wait. Default: none. */
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
}

export interface FetchOptions extends SetOptions, WaitOptions {}

/** `signal` aborts when the caller that started the load gives up. A result of `undefined` is not stored. */
export type Loader<V> = (key: string, context: { signal: AbortSignal }) => V | PromiseLike<V>;

export interface PrefixOptions {
  prefix?: string | undefined;
}

/** Opaque: compare with `===` only. */
export type Version = string;

export interface Versioned<V> {
  value: V;
  version: Version;
}

/** `object` covers all that is encoded: booleans and `null` too. `serialized` is a `serializer`'s output. */
export type ValueType = 'string' | 'bytes' | 'number' | 'bigint' | 'object' | 'serialized';

export interface EntryInfo {
  type: ValueType;
  /** The stored value's length. */
  bytes: number;
  /** What remains; `undefined` without expiry. */
  ttl: number | undefined;
  /** Wall time, as `Date.now()` counts; `undefined` without expiry. */
  expiresAt: number | undefined;
  version: Version;
  /** Recent uses, 0 to 3. */
  heat: number;
  bucket: number;
  zone: number;
}

/** All that it takes to store an entry again elsewhere, read in one atomic step. */
export interface EntryRecord {
  key: string;
  /** A `SerializedValue` when `type` is `serialized`. */
  value: unknown;
  type: ValueType;
  expiresAt: number | undefined;
  staleTtl: number | undefined;
}

export interface NamedLock extends Disposable {
  readonly name: string;
  /** Rises whenever the owner changes: a fencing token. */
  readonly token: number;
  /** Aborts when the lock is lost because its segment was replaced or its handle closed. */
  readonly signal: AbortSignal;
  /** The last holder ended without releasing, so what the lock guards may be half done. */
  readonly previousHolderDied: boolean;
  /** Twice is harmless. */
  release(): void;
}

export interface Limits {
  maxKeyBytes: number;
  /** The largest value that fits under any legal key. */
  maxValueBytes: number;
  /** The most that a key and its value may take together. */
  maxEntryBytes: number;
  maxAttachments: number;
  /** Slots for named locks that are held or awaited at one time. */
  maxNamedLocks: number;
}

export interface Geometry {
  size: number;
  zoneSize: number;
  zones: number;
  buckets: number;
  lockStripes: number;
  policy: Policy;
}

export interface SegmentListing {
  name: string;
  path: string;
  size: number;
  /** A uid. */
  owner: number;
  mode: number;
  /** Absent, like the fields after it, when the file cannot be opened as a segment. */
  policy?: Policy;
  entries?: number;
  attachments?: number;
  createdAt?: number;
  /** Why it cannot be opened. */
  problem?: string;
}

/** Each counts from the segment's creation. `COUNTERS` gives their units and meanings. */
export interface Counters {
  hits: number;
  misses: number;
  nearHits: number;
  sets: number;
  deletes: number;
  evictions: number;
  unreadEvictions: number;
  expirations: number;
  moves: number;
  ghostHits: number;
  reclaims: number;
  clears: number;
  lockWaits: number;
  lockTimeouts: number;
  recoveries: number;
  lockGrants: number;
  lockCacheHits: number;
  lockRevokes: number;
  loads: number;
  staleHits: number;
}

export interface CounterDescription {
  name: keyof Counters;
  unit: string;
  meaning: string;
}

export interface Stats extends Counters {
  /** 0 before the first get. */
  hitRatio: number;
  /** Includes expired entries that nothing has removed yet. */
  entries: number;
  /** `live + dead + free + overhead = total`. */
  bytes: { total: number; live: number; dead: number; free: number; overhead: number };
}

export interface Problem {
  /** Such as `header`, `bucket 12` or `zone 3`. */
  where: string;
  /** In the file. */
  offset: number;
  message: string;
}

export interface VerifyReport {
  /** The segment is sound now. */
  ok: boolean;
  /** What was found; with `repair`, before it was mended. At most 100. */
  problems: Problem[];
  repaired: boolean;
}

export interface Holder {
  slot: number;
  /** As the holder's own pid namespace knows it. 0 when the slot has since been reused. */
  pid: number;
  /** `worker_threads.threadId`: 0 on the main thread. */
  thread: number;
  title: string;
  alive: boolean;
}

export type LockKind = 'everything' | 'bucket' | 'ring' | 'zone' | 'stats' | 'names';
