// What the diagnostic calls return: plain data, read without a lock. Fields may be added.
import type { Counters, Geometry, Holder, LockKind, Stats, ValueType } from '../types.js';

export interface InspectOptions {
  /** Walk at most this many chains, spread evenly from a random start. Default: 4,096. */
  sampleBuckets?: number | undefined;
}

export interface Inspection {
  segment: SegmentReport;
  stats: Stats;
  zones: ZoneSummary[];
  buckets: BucketsReport;
  locks: LocksReport;
  namedLocks: NamedLockReport[];
  attachments: AttachmentReport[];
  /** Most sampled first. */
  hotKeys: HotKey[];
}

export interface SegmentReport extends Geometry {
  name: string;
  path: string;
  /** Differs between a segment and its replacement. */
  id: string;
  format: number;
  createdAt: number;
  /** The memory map, in file order. */
  regions: { name: string; offset: number; bytes: number }[];
  /** How long the last zone that lost live entries had been in its queue; `undefined` before any eviction. */
  evictionAge: number | undefined;
}

/** Under `fifo`, entries live in `probation`. */
export type ZoneQueue = 'free' | 'probation' | 'main';

export interface ZoneSummary {
  index: number;
  queue: ZoneQueue;
  /** Takes its queue's new entries. */
  open: boolean;
  /** First in its queue. */
  oldest: boolean;
  /** Being reclaimed. */
  sealed: boolean;
  /** Rises with each opening, so it orders the ring. 0 when free. */
  serial: number;
  openedAt: number | undefined;
  entries: number;
  liveBytes: number;
  deadBytes: number;
  freeBytes: number;
}

export interface ChunkReport {
  /** Empty for a dead chunk. */
  key: string;
  /** `stale`: expired, but still served by `fetch`. `loading`: holds the place of a value being fetched. */
  state: 'live' | 'expired' | 'stale' | 'loading' | 'dead';
  /** `undefined` when dead or loading. */
  type: ValueType | undefined;
  /** In the file. */
  offset: number;
  /** The whole chunk. */
  allocatedBytes: number;
  /** The value alone. */
  bytes: number;
  ttl: number | undefined;
  heat: number;
  bucket: number;
  zone: number;
}

export interface ZoneReport extends ZoneSummary {
  /** From the bottom of the stack to its top. */
  chunks: ChunkReport[];
}

export interface ChainReport {
  bucket: number;
  stripe: number;
  /** From the head. */
  entries: ChunkReport[];
}

export interface KeyLocation extends ChainReport {
  key: string;
  /** Sixteen hex digits. */
  hash: string;
}

export interface BucketsReport {
  count: number;
  loadFactor: number;
  /** Chains walked. Below `count`, the fields that follow are a sample. */
  sampled: number;
  /** `histogram[n]` walked chains have n entries. */
  histogram: number[];
  longest: { bucket: number; length: number }[];
  /** The entries on the walked chains. */
  entries: ChunkReport[];
}

export interface HeldLock {
  kind: LockKind;
  /** The stripe or zone; 0 for the other kinds. */
  index: number;
  holder: Holder;
  /** Equal in two looks when the lock guarded no change between them. */
  sequence: number;
  waiters: Holder[];
}

export interface LocksReport {
  held: HeldLock[];
  /** The locks most waited for, or taken over from the dead, since creation. */
  contended: { kind: LockKind; index: number; waits: number; takeovers: number }[];
}

export interface NamedLockReport {
  /** Cut to 72 bytes. */
  name: string;
  state: 'FREE' | 'GRANTED' | 'REVOKING';
  /** False for a cached, idle grant. */
  inUse: boolean;
  token: number;
  owner: Holder | undefined;
  queue: Holder[];
}

/** Writable handles only: a read-only one leaves no trace in the segment. */
export interface AttachmentReport extends Holder {
  attachedAt: number;
  counters: Counters;
}

export interface HotKey {
  key: string;
  samples: number;
  /** Of all sampled gets, 0 to 1. */
  share: number;
}
