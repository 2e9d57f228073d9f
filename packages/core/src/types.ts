// Options and results of the cache's calls. Every entry point's declarations import these, and so get the references.
/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

/**
 * What a full segment does: `s3fifo` keeps the entries that are being used, `fifo` drops the oldest, and `none` drops
 * no live entry, and refuses the write with `FULL`.
 */
export type Policy = 's3fifo' | 'fifo' | 'none';

/** Bytes, or text such as `'64mb'` or `'1.5 GiB'` (all powers of 1024). */
export type Size = number | string;

/** An application's own encoding of values, in place of the built-in one. */
export interface Serializer {
  /** Returns the bytes to store for `value`. */
  encode(value: unknown): Uint8Array;
  /** Returns the value that the stored `bytes` stand for. */
  decode(bytes: Buffer): unknown;
}

/** Where a segment's file is, and whose it must be. */
export interface LocationOptions {
  /** The directory of the segment's file. Default: `SHMCACHE_DIR`, else `/dev/shm`, or on macOS the user's cache directory. */
  dir?: string | undefined;
  /** The uid whose segment to accept, or `'any'`. Root creates a segment for that uid. Default: this user. */
  owner?: number | 'any' | undefined;
}

/** The options of one handle. Other handles on the segment may have different ones. */
export interface AttachOptions extends LocationOptions {
  /**
   * The time to live, in milliseconds, of writes that give none. 0 and `Infinity` mean no expiry. Default: 0.
   */
  ttl?: number | undefined;
  /**
   * The longest wait for an engine lock, in milliseconds, before a call throws `LOCK_TIMEOUT`. Default:
   * 5,000.
   */
  lockTimeout?: number | undefined;
  /**
   * Map the segment read-only: never create it, take no lock, and affect neither statistics nor eviction.
   * Writes throw `READ_ONLY`. Default: `false`.
   */
  readOnly?: boolean | undefined;
  /** Encodes objects other than Buffers. Default: the built-in encoding. */
  serializer?: Serializer | undefined;
  /**
   * Keep decoded values, deeply frozen, in this handle. Each hit is checked against the segment, so none is
   * stale. Default: off.
   */
  nearCache?:
    | {
        /** The most values to keep. None is kept that is larger than both 1 MiB and `zoneSize`. */
        max: number;
      }
    | undefined;
}

/** How a segment is laid out. shmcache 1.0 opens only format 1. */
export type Format = 1 | 2;

/** The options of a handle, and of the segment if it has to be created. An existing segment keeps its own. */
export interface OpenOptions extends AttachOptions {
  /** The format of a new segment. Choose 1 while shmcache 1.0 must be able to open it. Default: 2. */
  format?: Format | undefined;
  /** The size of a new segment's whole file, from 1 MiB to 32 GiB. Default: `'32MiB'`. */
  size?: Size | undefined;
  /**
   * The unit of eviction, from 8 KiB to 64 MiB. In format 1 it also bounds the largest entry. Default: a 48th to
   * a 96th of the size, and at most 1 MiB.
   */
  zoneSize?: Size | undefined;
  /** The number of buckets in a new segment's hash table. Default: one for each 128 bytes of its size. */
  buckets?: number | undefined;
  /**
   * The number of bucket locks in a new segment: a power of two. Default: one for each 32 KiB, from 64 to
   * 4,096.
   */
  lockStripes?: number | undefined;
  /** How a new segment evicts. Default: `'s3fifo'`. */
  policy?: Policy | undefined;
  /** The permissions of a new segment's file. The umask does not apply. Default: `0o600`. */
  mode?: number | undefined;
  /**
   * If the existing segment's geometry differs from these options, `open` uses it as it is and migrates it in the
   * background, once for all workers. The format changes only if `format` or `policy` asks for that. Default: `false`.
   */
  migrate?: boolean | undefined;
}

/** What a segment is to become. What is not named stays, or is derived from a new `size`. */
export interface MigrateOptions extends LocationOptions {
  /** The size of the whole file, from 1 MiB to 32 GiB. */
  size?: Size | undefined;
  /** The unit of eviction, from 8 KiB to 64 MiB. */
  zoneSize?: Size | undefined;
  /** The number of buckets in the hash table. */
  buckets?: number | undefined;
  /** The number of bucket locks: a power of two. */
  lockStripes?: number | undefined;
  /** What the segment does when it is full. */
  policy?: Policy | undefined;
  /** Choose 1 before a rollback to shmcache 1.0. Default: 2. */
  format?: Format | undefined;
  /** The longest wait for a process that is stopped in the way, in milliseconds. Default: 5,000. */
  lockTimeout?: number | undefined;
  /** Cancels the migration, so that nothing changes: the call rejects with its reason. */
  signal?: AbortSignal | undefined;
  /** Called about ten times a second, also with the progress of another migration that has to end first. */
  onProgress?: ((progress: MigrationProgress) => void) | undefined;
}

/** What a migration did. */
export interface MigrationResult {
  /** The entries in the new segment when it took over. */
  copied: number;
  /** The live entries that it had no room for. */
  dropped: number;
  /** The longest that writers were held up at a time, in milliseconds. */
  pauseMs: number;
}

/** A migration that is under way. */
export interface MigrationProgress {
  /** What it is doing. Only while it is `switching` does it hold up writers, briefly. */
  phase: 'reserving' | 'copying' | 'catching up' | 'switching';
  /** The size of the new segment, in bytes. */
  size: number;
  /** The entries that copying has gone through. */
  entriesSeen: number;
  /** The entries that there are to go through. */
  entries: number;
  /** When it began, in milliseconds since 1970. */
  startedAt: number;
  /** Who runs it. */
  migrator: Holder;
}

/** The options of a write that sets an expiry. */
export interface TtlOptions {
  /**
   * The time to live, in milliseconds. 0 and `Infinity` mean no expiry, and a negative one has already
   * expired. Default: the `ttl` that the handle or tier was made with.
   */
  ttl?: number | undefined;
}

/** How long a stored value lives. */
export interface SetOptions extends TtlOptions {
  /**
   * For how many milliseconds after expiry `fetch` may still serve the value while it is refreshed. Default:
   * 0.
   */
  staleTtl?: number | undefined;
  /** The names by which `invalidateTags` can remove the entry: at most 1,024. Default: none. */
  tags?: readonly string[] | undefined;
}

/** What `invalidateTags` does to the entries. */
export interface InvalidateOptions {
  /** They count as just expired, so `fetch` serves each for its `staleTtl` while it refreshes. Default: `false`. */
  stale?: boolean | undefined;
}

/** How `increment` and `decrement` create a missing counter. An existing one keeps its expiry and tags. */
export interface CounterOptions extends TtlOptions {
  /** What a missing key counts from. Default: 0. */
  initial?: number | bigint | undefined;
  /** The names by which `invalidateTags` can remove the counter. Default: none. */
  tags?: readonly string[] | undefined;
}

/** Bounds on one caller's wait. */
export interface WaitOptions {
  /** The longest wait, in milliseconds. Default: no limit. */
  timeout?: number | undefined;
  /** Ends the wait when it aborts: the call rejects with its reason. */
  signal?: AbortSignal | undefined;
}

/** How long a loaded value lives, how long this caller of `fetch` waits, and what a failure leads to. */
export interface FetchOptions extends SetOptions, WaitOptions {
  /**
   * The longest that a load may take from its own start, in milliseconds. When it is given, the load goes on and
   * is stored even after all its callers have left. Default: `timeout`.
   */
  loadTimeout?: number | undefined;
  /** How long after a failed refresh nobody tries another, in milliseconds. Default: 1,000. */
  retryAfter?: number | undefined;
  /**
   * Hears of what no caller does: a failed refresh, or a result that could not be stored. Default: a process
   * warning, once a minute at most.
   */
  onError?: ((error: unknown, key: string) => unknown) | undefined;
}

/** The options of `fetch`, where a lifetime and tags may also be worked out from the loaded value. */
export interface ComputedFetchOptions<V> extends Omit<FetchOptions, 'ttl' | 'staleTtl' | 'tags'> {
  /** The time to live in milliseconds, or a function that gives it. 0 is no expiry. Default: the handle's. */
  ttl?: number | ((value: V) => number | undefined) | undefined;
  /** How long after expiry `fetch` may serve the value while it is refreshed, or a function that gives it. */
  staleTtl?: number | ((value: V) => number | undefined) | undefined;
  /** The entry's tags, or a function that gives them. A load that began before one was invalidated is not stored. */
  tags?: readonly string[] | ((value: V) => readonly string[] | undefined) | undefined;
}

/** What a loader is told beside its key. */
export interface LoadContext<V = unknown> {
  /** Aborts at the load's deadline, or when its callers have all left. Its result is then dropped. */
  signal: AbortSignal;
  /** In a refresh, a copy of the value that is being served meanwhile. */
  staleValue: V | undefined;
}

/** Makes the value of a key that `fetch` has missed. A result of `undefined` is not stored. */
export type Loader<V> = (
  key: string,
  context: {
    /** Aborts at the load's deadline, or when its callers have all left. Its result is then dropped. */
    signal: AbortSignal;
    /** In a refresh, a copy of the value that is being served meanwhile. */
    staleValue?: unknown;
  },
) => V | PromiseLike<V>;

/** Which keys to visit. */
export interface PrefixOptions {
  /** Visit only the keys that start with this. Default: all keys. */
  prefix?: string | undefined;
}

/** Identifies one write of a key, and is never reused. Opaque: compare with `===` only. */
export type Version = string;

/** A value and its version, read in one atomic step. */
export interface Versioned<V> {
  /** The key's value. */
  value: V;
  /** The version to pass to `compareAndSet`. */
  version: Version;
}

/**
 * How a value is stored. `object` is the built-in encoding, which also covers booleans, `null` and bigints
 * past 64 bits. `serialized` is the output of a `serializer`.
 */
export type ValueType = 'string' | 'bytes' | 'number' | 'bigint' | 'object' | 'serialized';

/** What is known of an entry, apart from its value. */
export interface EntryInfo {
  /** How the value is stored. */
  type: ValueType;
  /** The stored value's length, in bytes. */
  bytes: number;
  /** The milliseconds left to live; `undefined` without expiry. */
  ttl: number | undefined;
  /** When the entry expires, in milliseconds since 1970; `undefined` without expiry. */
  expiresAt: number | undefined;
  /** The version to pass to `compareAndSet`. */
  version: Version;
  /** The entry's recent uses, from 0 to 3, by which `s3fifo` decides whether to keep it. */
  heat: number;
  /** The index of the key's bucket in the hash table. */
  bucket: number;
  /** The index of the zone that holds the entry. */
  zone: number;
  /** The entry's tags. Absent if it has none. */
  tags?: string[] | undefined;
}

/** All that it takes to store an entry again elsewhere, read in one atomic step. */
export interface EntryRecord {
  /** The entry's key. */
  key: string;
  /** The value, which `set` takes back. A `SerializedValue` if it was stored through a serializer. */
  value: unknown;
  /** How the value is stored. */
  type: ValueType;
  /** When the entry expires, in milliseconds since 1970; `undefined` without expiry. */
  expiresAt: number | undefined;
  /** For how many milliseconds after expiry `fetch` may still serve the value; `undefined` for none. */
  staleTtl: number | undefined;
  /** The entry's tags. Absent if it has none. */
  tags?: string[] | undefined;
}

/**
 * A held lock that excludes every other process, thread and caller. Release it, or declare it with `using`.
 */
export interface NamedLock extends Disposable {
  /** The name that was locked. */
  readonly name: string;
  /** A fencing token: it rises whenever the lock passes to another handle. */
  readonly token: number;
  /** Aborts when the lock is lost because its segment was replaced or its handle closed. */
  readonly signal: AbortSignal;
  /**
   * Whether the last holder died or closed without releasing, so that what the lock guards may be half done.
   */
  readonly previousHolderDied: boolean;
  /** Releases the lock to the next waiter. Releasing twice is harmless. */
  release(): void;
}

/** What a segment can hold. */
export interface Limits {
  /** The longest key, in bytes of UTF-8: 4,096. */
  maxKeyBytes: number;
  /** The largest value, in bytes, that fits under any legal key. */
  maxValueBytes: number;
  /** The most bytes that a key and its value may take together. */
  maxEntryBytes: number;
  /** The most writable handles that may be open at once. Read-only ones are not counted. */
  maxAttachments: number;
  /** The slots for named locks that are held or awaited. Hold at most half of them at once. */
  maxNamedLocks: number;
  /** The most tags on one entry: 1,024, and 0 in format 1. */
  maxTags: number;
  /** The longest tag, in bytes of UTF-8: 4,096, and 0 in format 1. */
  maxTagBytes: number;
}

/** A segment's size, its division and its policy. Only a migration changes them. */
export interface Geometry {
  /** The size of the whole file, in bytes. */
  size: number;
  /** The size of a zone, the unit of eviction, in bytes. */
  zoneSize: number;
  /** The number of zones. */
  zones: number;
  /** The number of buckets in the hash table. */
  buckets: number;
  /** The number of bucket locks. Each guards one stripe, a group of buckets. */
  lockStripes: number;
  /** How the segment evicts when it is full. */
  policy: Policy;
}

/** One segment file that `ShmCache.list` found. */
export interface SegmentListing {
  /** The segment's name. */
  name: string;
  /** The file's absolute path. */
  path: string;
  /** The file's size, in bytes. */
  size: number;
  /** The uid of the file's owner. */
  owner: number;
  /** The file's permissions, such as `0o600`. */
  mode: number;
  /** How the segment evicts. Absent if it cannot be opened. */
  policy?: Policy;
  /** The number of entries. Absent if the segment cannot be opened. */
  entries?: number;
  /** The number of writable handles that are open. Absent if the segment cannot be opened. */
  attachments?: number;
  /** When the segment was created, in milliseconds since 1970. Absent if it cannot be opened. */
  createdAt?: number;
  /** Why the file cannot be opened as a segment. Absent if it can. */
  problem?: string;
}

/** Counts of events, which only rise. `COUNTERS` gives their units and meanings at run time. */
export interface Counters {
  /** Gets that found a value. */
  hits: number;
  /** Gets that found none. */
  misses: number;
  /** Hits served from a near cache; hits includes them. */
  nearHits: number;
  /** Values stored, by any call. */
  sets: number;
  /** Entries removed on request, clear apart. */
  deletes: number;
  /** Live entries dropped to make room. */
  evictions: number;
  /** Evictions of entries that nobody had used since they were stored. */
  unreadEvictions: number;
  /** Expired or invalidated entries removed. */
  expirations: number;
  /** Entries copied out of a zone that was being reclaimed. */
  moves: number;
  /** Recently evicted keys that came back and went straight to the main queue. */
  ghostHits: number;
  /** Zones emptied to make room. */
  reclaims: number;
  /** Times the whole cache was cleared. */
  clears: number;
  /** Times an engine lock was found held. */
  lockWaits: number;
  /** Waits for an engine lock that ended in LOCK_TIMEOUT. */
  lockTimeouts: number;
  /** Engine locks taken over from a dead holder. */
  recoveries: number;
  /** Named locks granted through the shared table. */
  lockGrants: number;
  /** Named locks acquired from a cached grant. */
  lockCacheHits: number;
  /** Grants of named locks taken or asked back from their owner. */
  lockRevokes: number;
  /** Loaders that fetch started. */
  loads: number;
  /** Fetches answered with a stale value. */
  staleHits: number;
  /** Writes refused as FULL. */
  refusals: number;
  /** Tags invalidated. */
  invalidations: number;
  /** Invalidations forgotten for want of room, which turns older entries to misses. */
  tagOverflows: number;
  /** Times the cache has moved to a new segment. */
  migrations: number;
  /** Loaders that threw, or ran out of time. */
  loadFailures: number;
  /** Loaders that ran out of time; loadFailures includes them. */
  loadTimeouts: number;
  /** Writes refused as VALUE_TOO_LARGE. */
  tooLarge: number;
  /** Times the shape table had no room left for a shape. */
  shapeOverflows: number;
}

/** What one counter of `stats()` counts. */
export interface CounterDescription {
  /** The counter's property in `stats()`. */
  name: keyof Counters;
  /** What is counted, in the plural, such as `gets`. */
  unit: string;
  /** One line of help for people. */
  meaning: string;
}

/** A segment's counters since its creation, and what it holds now. */
export interface Stats extends Counters {
  /** The share of gets that found a value, from 0 to 1. 0 before the first get. */
  hitRatio: number;
  /** The number of entries, including expired ones that nothing has removed yet. */
  entries: number;
  /** The loaders of `fetch` that are running, counted up to about 250. Always 0 in format 1. */
  loadsInFlight: number;
  /** For how many milliseconds the oldest of those loaders has run; 0 with none. */
  oldestLoadAge: number;
  /** The segment's format. Tags, large values and recording need 2. */
  format: Format;
  /** The segment's bytes by use: `live + dead + free + overhead = total`. */
  bytes: {
    /** The size of the whole file, in bytes. */
    total: number;
    /** Bytes of entries with their headers, including expired ones that nothing has removed yet. */
    live: number;
    /** Bytes of replaced and removed entries, which come back when their zone is reclaimed. */
    dead: number;
    /** Bytes of the zones that hold nothing yet. */
    free: number;
    /** Bytes outside the zones: the header, the hash table and the other tables. */
    overhead: number;
  };
}

/** One piece of damage in a segment. */
export interface Problem {
  /** The damaged part, such as `header`, `bucket 12` or `zone 3`. */
  where: string;
  /** Where the damage is, in bytes from the start of the file. */
  offset: number;
  /** What is wrong, for people. */
  message: string;
}

/** The outcome of checking, or repairing, a segment. */
export interface VerifyReport {
  /** Whether the segment is sound now, after any repair. */
  ok: boolean;
  /** The problems found before any repair: at most 100. */
  problems: Problem[];
  /** Whether a repair was asked for and needed. */
  repaired: boolean;
}

/** The handle that holds or awaits a lock. */
export interface Holder {
  /** The handle's index in the segment's table of attachments. */
  slot: number;
  /** The process id, as the handle's own pid namespace knows it. 0 when its slot has since been reused. */
  pid: number;
  /** The handle's `worker_threads.threadId`: 0 on the main thread. */
  thread: number;
  /** The process's title when the handle attached, cut short. An untitled process shows its script's name. */
  title: string;
  /** Whether the handle is still open in a living process. A stopped process is alive. */
  alive: boolean;
}

/**
 * What an engine lock guards: the whole segment (`everything`), a stripe of buckets, the ring of zones, one
 * zone, the statistics of closed handles, the table of named locks (`names`), or that of invalidated tags.
 */
export type LockKind = 'everything' | 'bucket' | 'ring' | 'zone' | 'stats' | 'names' | 'tags';
