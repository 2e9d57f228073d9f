// A made-up segment, for what a real one cannot be brought to show on demand.
import type { ChunkReport, Counters, HeldLock, Holder, Inspection, ZoneSummary } from 'shmcache';
import type { Size } from '../../../../dist/tui/components/draw/size.js';
import type { Line } from '../../../../dist/tui/components/draw/line.js';
import { paint } from '../../../../dist/tui/components/draw/theme.js';
import { type Inspectable, Sampler } from '../../../../dist/tui/sample/sampler.js';

export const SMALL: Size = { width: 80, height: 24 };
export const LARGE: Size = { width: 160, height: 50 };
const ZONE_BYTES = 1 << 20;

export const textOf = (lines: Line[]) =>
  lines.map((line) => paint(line, { styling: 'none', ascii: false })).join('\n');

export const counters = (some: Partial<Counters> = {}): Counters => ({
  ...{ hits: 0, misses: 0, nearHits: 0, sets: 0, deletes: 0, evictions: 0, unreadEvictions: 0 },
  ...{ expirations: 0, moves: 0, ghostHits: 0, reclaims: 0, clears: 0, lockWaits: 0, lockTimeouts: 0 },
  ...{ recoveries: 0, lockGrants: 0, lockCacheHits: 0, lockRevokes: 0, loads: 0, staleHits: 0 },
  ...{ refusals: 0, invalidations: 0, tagOverflows: 0, migrations: 0 },
  ...{ loadFailures: 0, loadTimeouts: 0, tooLarge: 0, shapeOverflows: 0 },
  ...some,
});

/** Pids are above any that Linux gives out. */
export const holder = (slot: number, some: Partial<Holder> = {}): Holder => ({
  ...{ slot, pid: 5_000_000 + slot, thread: 0, title: `web-${slot}`, alive: true },
  ...some,
});

export const held = (some: Partial<HeldLock> = {}): HeldLock => ({
  ...{ kind: 'bucket', index: 7, holder: holder(1), sequence: 1, waiters: [] },
  ...some,
});

export const chunk = (key: string, some: Partial<ChunkReport> = {}): ChunkReport => ({
  ...{ key, state: 'live', type: 'string', offset: 4096, allocatedBytes: 128, bytes: 100 },
  ...{ ttl: undefined, heat: 1, bucket: 5, zone: 2 },
  ...some,
});

/** One free zone, an eighth in probation and the rest in main. Each in use is half live and a quarter dead. */
export function zones(count: number, opened = 0): ZoneSummary[] {
  const firstProbation = count - Math.ceil(count / 8);
  return Array.from({ length: count }, (_, index) => {
    const used = index === 0 ? 0 : 1;
    return {
      index,
      queue: index === 0 ? 'free' : index < firstProbation ? 'main' : 'probation',
      open: index === firstProbation - 1 || index === count - 1,
      oldest: index === 1 || index === firstProbation,
      sealed: false,
      serial: used * (index + opened),
      openedAt: used ? Date.now() - 5000 : undefined,
      entries: used * 100,
      liveBytes: (used * ZONE_BYTES) / 2,
      deadBytes: (used * ZONE_BYTES) / 4,
      freeBytes: ZONE_BYTES - used * ZONE_BYTES * 0.75,
    };
  });
}

/** Change its fields, then let time pass with `advance`. */
export class FakeSegment {
  nowMs = 0;
  counters = counters();
  zones = zones(32);
  entries = [chunk('user:1'), chunk('user:2'), chunk('page:/home', { bytes: 9000, allocatedBytes: 9040 })];
  /** The entries that a sample comes across, when not all. */
  sampled: ChunkReport[] | undefined;
  locks: () => HeldLock[] = () => [];
  rest: Partial<Inspection> = {};
  evictionAge: number | undefined;
  readonly geometry = { size: 32 << 20, zoneSize: ZONE_BYTES, zones: 32, buckets: 1000, lockStripes: 64 };
  readonly limits = { maxValueBytes: 4 << 20 };
  readonly sampler = new Sampler(this as unknown as Inspectable, () => this.nowMs);

  /** Looks at the locks as the monitor does, then takes a snapshot. */
  advance(ms: number, rises: Partial<Counters> = {}, filter = '') {
    for (const [name, rise] of Object.entries(rises)) this.counters[name as keyof Counters] += rise;
    for (const end = this.nowMs + ms; this.nowMs < end; this.nowMs += 50) this.sampler.pollLocks();
    return this.sampler.sample(filter);
  }

  stats() {
    const bytes = { total: 32 << 20, live: 16 << 20, dead: 8 << 20, free: 7 << 20, overhead: 1 << 20 };
    return { ...this.counters, hitRatio: 0, entries: this.entries.length, bytes };
  }

  heldLocks() {
    return this.locks();
  }

  chain(bucket: number) {
    return { bucket, stripe: 3, entries: this.entries.filter((entry) => entry.bucket === bucket) };
  }

  locate(key: string) {
    return { ...this.chain(5), key, hash: '00c0ffee00c0ffee' };
  }

  inspect(): Inspection {
    const { geometry, evictionAge } = this;
    return {
      segment: {
        ...{
          ...geometry,
          zones: this.zones.length,
          policy: 's3fifo',
          name: 'app',
          path: '/dev/shm/app.shmcache',
        },
        ...{ id: 'one', format: 2, createdAt: Date.now() - 7_500_000, regions: [], evictionAge },
      },
      stats: this.stats(),
      zones: this.zones,
      buckets: {
        ...{ count: 1000, loadFactor: 1, sampled: this.sampled ? 100 : 1000, histogram: [40, 30, 20, 10] },
        ...{ longest: [{ bucket: 5, length: 3 }], entries: this.sampled ?? this.entries },
      },
      shapes: { count: 0, usedBytes: 0, capacityBytes: 0, refusals: 0 },
      tags: { inUse: false, remembered: 0, capacity: 448 },
      loads: [],
      locks: { held: [], contended: [{ kind: 'ring', index: 0, waits: 1200, takeovers: 2 }] },
      namedLocks: [],
      attachments: [{ ...holder(1), attachedAt: 1, counters: { ...this.counters } }],
      hotKeys: this.entries
        .slice(0, 2)
        .map(({ key }, rank) => ({ key, samples: 8 - rank, share: 0.4 / (rank + 1) })),
      ...this.rest,
    };
  }
}
