// Turns a read-only handle into snapshots, with bounded work for each.
import type { Holder, NamedLockReport, ShmCache } from '@shmcache/core';
import { CounterTracker } from './counter-tracker.js';
import { LockTracker } from './lock-tracker.js';
import { isStopped, StoppedProcesses } from './process-state.js';
import { Rankings } from './rankings.js';
import type { Measurements, NamedLock, Snapshot } from './snapshot.js';
import { diagnose } from './verdict/diagnose.js';
import { ZoneTracker } from './zone-tracker.js';

/** How often to call `pollLocks`. */
export const LOCK_POLL_MS = 50;
const POLLS_PER_BURST = 16;
const BURST_BUDGET_MS = 0.2;

/** A snapshot walks as many chains as hold about this many entries, but no more than the limit. */
const SAMPLE_ENTRIES = 1000;
/** Enough for the overview's histogram. In a large segment each entry costs a page fault. */
const GLANCE_ENTRIES = 250;
const MAX_SAMPLE_BUCKETS = 262_144;

/** What is on show in detail, of the things that are costly to read. The rest gets a glance. */
export type Focus = 'all' | 'zones' | 'entries' | 'none';

export type Inspectable = Pick<
  ShmCache,
  'inspect' | 'heldLocks' | 'chain' | 'locate' | 'stats' | 'geometry' | 'limits'
>;

export class Sampler {
  readonly #counters = new CounterTracker();
  readonly #locks = new LockTracker();
  readonly #stopped = new StoppedProcesses();
  readonly #zones = new ZoneTracker();
  readonly #rankings: Rankings;
  #entries: number;
  #blockedSinceMs = new Map<string, number>();

  constructor(
    private readonly cache: Inspectable,
    private readonly nowMs: () => number = () => performance.now(),
  ) {
    this.#rankings = new Rankings(cache);
    this.#entries = cache.stats().entries;
  }

  /** Polls several times in a row, since waking up costs more than a poll. */
  pollLocks(): void {
    const startMs = this.nowMs();
    const burst = [this.cache.heldLocks()];
    while (burst.length < POLLS_PER_BURST && this.nowMs() - startMs < BURST_BUDGET_MS)
      burst.push(this.cache.heldLocks());
    this.#locks.record(burst, startMs);
  }

  sample(filter = '', focus: Focus = 'all'): Snapshot {
    this.pollLocks();
    const nowMs = this.nowMs();
    const isInFocus = (part: Focus): boolean => focus === part || focus === 'all';
    const zones = this.#zones.isDue(this.cache.geometry.zones, nowMs, isInFocus('zones'));
    const sampleBuckets = this.#bucketsToSample(isInFocus('entries'));
    const inspection = this.cache.inspect({ sampleBuckets, zones });
    if (zones) this.#zones.record(inspection.zones, nowMs);
    const { segment, stats, shapes, tags, loads, migration, recording } = inspection;
    this.#entries = stats.entries;
    const { attachments, ...traffic } = this.#counters.update(stats, inspection.attachments, nowMs);
    const stopped = (holder: Holder): boolean => holder.alive && isStopped(holder.pid, segment.path);
    const pids = new Set(attachments.filter(({ alive }) => alive).map(({ pid }) => pid));
    const stoppedPids = this.#stopped.update([...pids], segment.path);
    const measurements: Measurements = {
      takenAt: Date.now(),
      segment,
      limits: this.cache.limits,
      stats,
      ...traffic,
      ...this.#zones.ring,
      locks: { ...this.#locks.report(stopped), contended: inspection.locks.contended },
      namedLocks: this.#timeNamedLocks(inspection.namedLocks, nowMs),
      attachments: attachments.map((one) => ({ ...one, stopped: stoppedPids.has(one.pid) })),
      ...this.#rankings.update(inspection, filter),
      shapes,
      tags,
      loads,
      migration,
      recording,
    };
    return { ...measurements, findings: diagnose(measurements) };
  }

  #bucketsToSample(isInFocus: boolean): number {
    const entries = isInFocus || this.#entries <= SAMPLE_ENTRIES ? SAMPLE_ENTRIES : GLANCE_ENTRIES;
    const { buckets } = this.cache.geometry;
    return Math.min(buckets, MAX_SAMPLE_BUCKETS, Math.ceil((buckets * entries) / (this.#entries || 1)));
  }

  #timeNamedLocks(reports: NamedLockReport[], nowMs: number): NamedLock[] {
    const before = this.#blockedSinceMs;
    this.#blockedSinceMs = new Map();
    return reports.map((report) => {
      if (report.queue.length === 0) return { ...report, blockedMs: 0 };
      const grant = `${report.token}/${report.name}`;
      const sinceMs = before.get(grant) ?? nowMs;
      this.#blockedSinceMs.set(grant, sinceMs);
      return { ...report, blockedMs: nowMs - sinceMs };
    });
  }
}
