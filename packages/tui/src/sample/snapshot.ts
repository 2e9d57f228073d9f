// What the sampler makes of a segment: plain data, and all that the views know.
import type {
  AttachmentReport,
  BucketsReport,
  ChunkReport,
  Counters,
  Holder,
  Inspection,
  Limits,
  LockKind,
  LocksReport,
  NamedLockReport,
  SegmentReport,
  Stats,
  ZoneSummary,
} from '@shmcache/core';

export interface Snapshot extends Measurements {
  /** The worst first. A healthy cache has one of level `ok`, and after it only notes. */
  findings: Finding[];
}

export interface Measurements extends Pick<
  Inspection,
  'shapes' | 'tags' | 'loads' | 'migration' | 'recording'
> {
  /** Wall time. */
  takenAt: number;
  segment: SegmentReport;
  limits: Limits;
  stats: Stats;
  /** Per second, over the last interval. `undefined` in the first snapshot. */
  rates: Counters | undefined;
  /** How far the counters rose in the last ten seconds, or the last interval if that is longer. */
  recent: { ms: number; counts: Counters };
  /** One point an interval, the oldest first. */
  history: Traffic[];
  /** In ring order: free, main, probation; each queue from its oldest zone. */
  zones: ZoneSummary[];
  /** How far the ring is turned, 0 to 1. */
  ringTurn: number;
  buckets: Omit<BucketsReport, 'entries'>;
  locks: LockActivity & Pick<LocksReport, 'contended'>;
  namedLocks: NamedLock[];
  attachments: Attachment[];
  keys: Keys;
}

export interface Finding {
  level: 'ok' | 'note' | 'warning' | 'problem';
  summary: string;
  advice: string;
}

/** Per second. */
export interface Traffic {
  gets: number;
  misses: number;
  sets: number;
  evictions: number;
  expirations: number;
}

export interface LockActivity {
  /** How many recent polls of the locks the shares rest on. */
  looks: number;
  /** Each lock and holder seen together in those polls. Locks still held come first, the longest first. */
  seen: SeenLock[];
  /** The part of the polls in which each holder held any lock, the largest first. */
  holders: { holder: Holder; share: number }[];
}

export interface SeenLock {
  kind: LockKind;
  index: number;
  holder: Holder;
  /** The part of the polls that found it held. */
  share: number;
  /** How long it has been seen held without a break; `undefined` when the last poll found it released. */
  heldMs: number | undefined;
  /** The holder is known to be stopped, by a signal or a debugger. */
  stopped: boolean;
  waiters: Holder[];
}

export interface NamedLock extends NamedLockReport {
  /** How long others have been seen waiting for the present owner. */
  blockedMs: number;
}

export interface Attachment extends AttachmentReport {
  /** Per second; `undefined` until it has been seen twice. */
  rates: Counters | undefined;
  /** Gets and sets per second, the oldest first. */
  history: number[];
  stopped: boolean;
}

export interface Keys {
  /** Shares of the sampled gets, averaged over the last few snapshots. `entry` is `undefined` for a key that has just gone. */
  hottest: { key: string; share: number; entry: ChunkReport | undefined }[];
  /** The largest that the samples so far have come across. */
  largest: ChunkReport[];
  /** The entries on the chains walked for this snapshot. */
  sample: ChunkReport[];
  /** How many entries each sampled one stands for: 1 when every chain was walked. */
  scale: number;
}

/** Slots are reused, so a slot alone names no holder. */
export const holderId = (holder: Holder): string => `${holder.slot}/${holder.pid}/${holder.thread}`;
