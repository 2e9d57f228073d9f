// What the diagnostic calls return: plain data, read without a lock. Fields may be added.
import type { Counters, Geometry, Holder, LockKind, Stats, ValueType, MigrationProgress } from '../types.js';

/** How much of the segment `inspect` walks. */
export interface InspectOptions {
  /** The most buckets to walk, spread evenly from a random start. `Infinity` walks all. Default: 4,096. */
  sampleBuckets?: number | undefined;
  /** `false` leaves the report's `zones` empty, which saves time where there are thousands. Default: `true`. */
  zones?: boolean | undefined;
}

/** A report of a whole segment. It is read without a lock, so its parts may be from different instants. */
export interface Inspection {
  /** The segment's identity, geometry and memory map. */
  segment: SegmentReport;
  /** The segment's counters, and what it holds. */
  stats: Stats;
  /** Every zone, by index. */
  zones: ZoneSummary[];
  /** The hash table's load, and a sample of its chains. */
  buckets: BucketsReport;
  /** How full the table of objects' property names is. */
  shapes: ShapesReport;
  /** How full the table of invalidated tags is. */
  tags: TagsReport;
  /** The migration that is under way, if there is one. */
  migration?: MigrationProgress | undefined;
  /** The recording that is under way, if there is one. */
  recording?: RecordingReport | undefined;
  /** The loaders of `fetch` that are running: up to about 250, the oldest first. Empty in format 1. */
  loads: LoadReport[];
  /** The engine locks that are held, and those most waited for. */
  locks: LocksReport;
  /** The named locks that are granted or awaited. */
  namedLocks: NamedLockReport[];
  /** The writable handles, including dead ones whose slots are not yet freed. */
  attachments: AttachmentReport[];
  /** The keys that are read most, by a sample of recent gets: at most 100, the hottest first. */
  hotKeys: HotKey[];
}

/** A run of `shmcache record` on the segment. */
export interface RecordingReport {
  /** The handle that records. */
  recorder: Holder;
  /** The share of the keys whose calls it takes, from 0 to 1. */
  sampleRate: number;
  /** The calls on those keys that it has missed. */
  lost: number;
}

/** A loader of `fetch` that is running. */
export interface LoadReport {
  /** The key that it loads. */
  key: string;
  /** The handle that runs it. */
  holder: Holder;
  /** For how many milliseconds it has run. */
  age: number;
}

/** The table that keeps each object's list of property names, its shape, once. All zero in format 1. */
export interface ShapesReport {
  /** The shapes in the table. */
  count: number;
  /** The bytes that they take. The table never shrinks. */
  usedBytes: number;
  /** The most bytes that they may take. */
  capacityBytes: number;
  /** How often a shape was offered and not taken, so that it was stored with its value. */
  refusals: number;
}

/** The table that remembers when tags were invalidated. All zero in format 1. */
export interface TagsReport {
  /** Whether an entry with tags has ever been stored. */
  inUse: boolean;
  /** The invalidations that it remembers. */
  remembered: number;
  /** The most that it can. Past that it forgets the oldest, and entries older than those count as invalidated. */
  capacity: number;
}

/** A segment's identity, geometry and memory map. */
export interface SegmentReport extends Geometry {
  /** The segment's name. */
  name: string;
  /** The absolute path of the segment's file. */
  path: string;
  /** The segment's random id, which differs between a segment and its replacement. */
  id: string;
  /** The version of the file's layout. */
  format: number;
  /** When the segment was created, in milliseconds since 1970. */
  createdAt: number;
  /** The parts of the file, in order. */
  regions: {
    /** What the region holds, such as `buckets`. */
    name: string;
    /** Where the region starts, in bytes from the start of the file. */
    offset: number;
    /** The region's length, in bytes. */
    bytes: number;
  }[];
  /**
   * How many milliseconds the last zone that lost live entries had been in its queue; `undefined` before any
   * eviction.
   */
  evictionAge: number | undefined;
}

/**
 * The queue that a zone is in. New entries enter `probation`, and `s3fifo` moves those that are used to
 * `main`. Under `fifo` they stay in `probation`.
 */
export type ZoneQueue = 'free' | 'probation' | 'main';

/** The state of one zone: a block of entries that is reclaimed as a whole. */
export interface ZoneSummary {
  /** The zone's index, from 0. */
  index: number;
  /** The queue that the zone is in. */
  queue: ZoneQueue;
  /** Whether the zone takes its queue's new entries. */
  open: boolean;
  /** Whether the zone is the oldest in its queue. */
  oldest: boolean;
  /** Whether the zone is being reclaimed. */
  sealed: boolean;
  /** The order in which zones were opened: higher is newer. 0 for a free zone. */
  serial: number;
  /** When the zone was opened, in milliseconds since 1970; `undefined` for a free zone. */
  openedAt: number | undefined;
  /** The number of entries in the zone, including expired ones. */
  entries: number;
  /** Bytes of the zone's entries with their headers, including expired ones. */
  liveBytes: number;
  /** Bytes of replaced and removed entries, which come back when the zone is reclaimed. */
  deadBytes: number;
  /** Bytes of the zone that hold nothing yet. */
  freeBytes: number;
}

/** One chunk: the bytes in a zone that hold an entry, or once held one. */
export interface ChunkReport {
  /** The entry's key. Empty for a dead chunk. */
  key: string;
  /**
   * What the chunk holds. `stale` is expired but still served by `fetch`, `loading` holds the place of a
   * value that is being fetched, and `dead` was replaced or removed.
   */
  state: 'live' | 'expired' | 'stale' | 'loading' | 'dead';
  /**
   * Which part of a large value the chunk is, from 0; `undefined` for an entry's own chunk. A part has the key,
   * state, type and heat of its entry, and is listed in its zone but on no chain.
   */
  part?: number | undefined;
  /** How the value is stored; `undefined` for a dead or loading chunk. */
  type: ValueType | undefined;
  /** Where the chunk starts, in bytes from the start of the file. */
  offset: number;
  /** The bytes of the whole chunk: header, key, value and slack. */
  allocatedBytes: number;
  /** The stored value's length, in bytes. 0 for a dead chunk. */
  bytes: number;
  /** The milliseconds left to live: 0 once expired, and `undefined` without expiry. */
  ttl: number | undefined;
  /** The entry's recent uses, from 0 to 3, by which `s3fifo` decides whether to keep it. */
  heat: number;
  /** The index of the key's bucket in the hash table. 0 for a dead chunk. */
  bucket: number;
  /** The index of the zone that holds the chunk. */
  zone: number;
}

/** One zone with its chunks. */
export interface ZoneReport extends ZoneSummary {
  /** The zone's chunks, dead ones included, in the order in which they were allocated. */
  chunks: ChunkReport[];
}

/** One bucket of the hash table, with the chain of entries in it. */
export interface ChainReport {
  /** The bucket's index, from 0. */
  bucket: number;
  /** The index of the bucket's stripe, and so of the bucket lock that guards it. */
  stripe: number;
  /** The bucket's entries, from the head of its chain. */
  entries: ChunkReport[];
}

/** The bucket that a key is in, or would be in. */
export interface KeyLocation extends ChainReport {
  /** The key that was asked about. */
  key: string;
  /** The key's hash, as sixteen hex digits. It differs between segments. */
  hash: string;
}

/** The hash table's load, and a sample of its chains. */
export interface BucketsReport {
  /** The number of buckets in the hash table. */
  count: number;
  /** The mean number of entries in a bucket, over the whole table. */
  loadFactor: number;
  /** The number of buckets that were walked. */
  sampled: number;
  /** At index n, how many of the walked buckets hold n entries. */
  histogram: number[];
  /** The longest of the walked chains: at most 20, the longest first. */
  longest: {
    /** The index of the chain's bucket. */
    bucket: number;
    /** The number of entries on the chain. */
    length: number;
  }[];
  /** The entries in the walked buckets. */
  entries: ChunkReport[];
}

/** An engine lock that was held when it was looked at. */
export interface HeldLock {
  /** What the lock guards. */
  kind: LockKind;
  /** The number of a bucket lock or a zone lock; 0 for any other kind. */
  index: number;
  /** The handle that holds the lock. */
  holder: Holder;
  /**
   * A number that moves when what the lock guards changes. Compare two reports to tell a stuck holder from a
   * busy one.
   */
  sequence: number;
  /** The living handles that wait for the lock. */
  waiters: Holder[];
}

/** The state of the engine's locks. Named locks are not among them. */
export interface LocksReport {
  /** The engine locks held at this instant. */
  held: HeldLock[];
  /**
   * The engine locks that were waited for or taken over since creation: at most 16, the most waited for
   * first.
   */
  contended: {
    /** What the lock guards. */
    kind: LockKind;
    /** The number of a bucket lock or a zone lock; 0 for any other kind. */
    index: number;
    /** How often the lock was found held. */
    waits: number;
    /** How often the lock was taken over from a dead holder. */
    takeovers: number;
  }[];
}

/** A named lock that is granted or awaited. */
export interface NamedLockReport {
  /** The lock's name, cut to 72 bytes. */
  name: string;
  /** Whether a handle owns the lock. `REVOKING` means that it passes to a waiter at the next release. */
  state: 'FREE' | 'GRANTED' | 'REVOKING';
  /** Whether the lock is held. False when its owner has released it and only keeps the grant cached. */
  inUse: boolean;
  /** The grant's fencing token. 0 for a free lock. */
  token: number;
  /** The handle that has the grant; `undefined` for a free lock. */
  owner: Holder | undefined;
  /** The handles that wait for the lock, the next first. */
  queue: Holder[];
}

/** One writable handle on the segment. A read-only handle leaves no trace, and has no report. */
export interface AttachmentReport extends Holder {
  /** When the handle attached, in milliseconds since 1970. */
  attachedAt: number;
  /** The counts of this handle's own calls. */
  counters: Counters;
}

/** A key that is read often, by a sample of recent gets. */
export interface HotKey {
  /** The key, which is in the cache. */
  key: string;
  /** How many of the sampled gets asked for this key. */
  samples: number;
  /** This key's share of all sampled gets, from 0 to 1. */
  share: number;
}
