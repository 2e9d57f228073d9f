import type { Geometry, Problem, Stats, VerifyReport } from '@shmcache/core';
import type { Reading } from '../trace/reading.js';
import { measureCheck, measureClock } from './harness-cost.js';
import { Latencies, type LatencySummary } from './latency.js';
import type { Plan } from './plan.js';
import { addCounts, type Counts, emptyTally, MAX_BAD_KEYS, type Tally } from './tally.js';
import type { ValueKindName } from './value-kinds.js';
import type { Workload } from './workload.js';

/** One run, as `--json` prints it. */
export interface StressResult {
  workers: number;
  /** In each worker process; 0 when its main thread did the work. */
  threads: number;
  seed: number;
  segment: Geometry & { name: string; temporary: boolean };
  workload: Workload | undefined;
  trace: ({ name: string } & Reading) | undefined;
  values: ValueKindName;
  /** The rounds of each drill that was asked for. */
  drills: Counts['drillRounds'];
  durationMs: number;
  requests: number;
  /** Calls to the cache: more than `requests` by the sets that follow a trace's misses. */
  operations: number;
  opsPerSecond: number;
  gets: number;
  hits: number;
  sets: number;
  deletes: number;
  hitRatio: number;
  latency: { get: LatencySummary; set: LatencySummary; all: LatencySummary };
  evictions: number;
  /** Sets that found no room under the policy `none`. `sets` includes them. */
  refusals: number;
  expirations: number;
  lockWaits: number;
  recoveries: number;
  migrations: number;
  tooLarge: number;
  harness: { generatorNs: number; generatorShare: number; checkNs: number; clockNs: number };
  kills: number;
  badValues: number;
  badKeys: string[];
  verified: boolean;
  problems: Problem[];
}

export interface Outcome {
  workers: number;
  segment: StressResult['segment'];
  trace: StressResult['trace'];
  kills: number;
  before: Stats;
  after: Stats;
  verdict: VerifyReport;
}

/** Sums the workers' tallies. */
export class Totals {
  readonly counts: Counts = emptyTally();
  /** On the shared clock. */
  startMs = 0;
  #endMs = 0;
  readonly #badKeys = new Set<string>();
  readonly #latencies = { get: new Latencies(), set: new Latencies(), all: new Latencies() };

  add(tally: Tally, atMs: number): void {
    addCounts(this.counts, tally);
    this.#endMs = Math.max(this.#endMs, atMs);
    for (const key of tally.badKeys) if (this.#badKeys.size < MAX_BAD_KEYS) this.#badKeys.add(key);
    this.#latencies.get.record(tally.getLatenciesNs);
    this.#latencies.set.record(tally.setLatenciesNs);
    this.#latencies.all.record([...tally.getLatenciesNs, ...tally.setLatenciesNs]);
  }

  get durationMs(): number {
    return Math.max(0, this.#endMs - this.startMs);
  }

  get operations(): number {
    return this.counts.gets + this.counts.sets + this.counts.deletes;
  }

  get opsPerSecond(): number {
    return Math.round(ratio(this.operations * 1000, this.durationMs));
  }

  get hitRatio(): number {
    return ratio(this.counts.hits, this.counts.gets);
  }

  toResult(plan: Plan, { workers, segment, trace, kills, before, after, verdict }: Outcome): StressResult {
    const { requests, gets, hits, sets, deletes, tooLarge, badValues } = this.counts;
    const { get, set, all } = this.#latencies;
    return {
      workers,
      threads: plan.threads,
      seed: plan.seed,
      segment,
      workload: plan.load.kind === 'generated' ? plan.load.workload : undefined,
      trace,
      values: plan.values,
      drills: Object.fromEntries(plan.drills.map((name) => [name, this.counts.drillRounds[name] ?? 0])),
      durationMs: Number(this.durationMs.toFixed(3)),
      requests,
      operations: this.operations,
      opsPerSecond: this.opsPerSecond,
      gets,
      hits,
      sets,
      deletes,
      hitRatio: this.hitRatio,
      latency: { get: get.summarize(), set: set.summarize(), all: all.summarize() },
      evictions: after.evictions - before.evictions,
      refusals: after.refusals - before.refusals,
      expirations: after.expirations - before.expirations,
      lockWaits: after.lockWaits - before.lockWaits,
      recoveries: after.recoveries - before.recoveries,
      migrations: after.migrations - before.migrations,
      tooLarge,
      harness: this.#harnessCost(plan.values),
      kills,
      badValues,
      badKeys: [...this.#badKeys],
      verified: verdict.ok,
      problems: verdict.problems,
    };
  }

  #harnessCost(values: ValueKindName): StressResult['harness'] {
    const { requests, hits, hitBytes, generatorMs, executorMs } = this.counts;
    return {
      generatorNs: Math.round(ratio(generatorMs * 1e6, requests)),
      generatorShare: ratio(generatorMs, generatorMs + executorMs),
      checkNs: hitBytes > 0 ? measureCheck(values, Math.ceil(hitBytes / hits)) : 0,
      clockNs: measureClock(),
    };
  }
}

export function ratio(part: number, whole: number): number {
  return whole > 0 ? part / whole : 0;
}
