// One run: fill the segment, start the workers together, keep them busy until something ends it, and verify.

import { once } from 'node:events';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { ShmCache } from '@shmcache/core';
import type { Trace } from '../trace/trace.js';
import { Batch, pack, PARCEL_REQUESTS } from './batch.js';
import { Executor } from './executor.js';
import { LoadGenerator } from './generator.js';
import type { Plan } from './plan.js';
import { type Job, laneCount, sharedClockMs } from './protocol.js';
import { Random } from './random.js';
import { type StressResult, Totals } from './result.js';
import { Values } from './values.js';
import { Crew } from './worker-pool.js';
import type { Workload } from './workload.js';

export interface Run {
  plan: Plan;
  workers: number;
  cache: ShmCache<unknown>;
  segment: Job['segment'];
  trace: Trace | undefined;
  /** Ends the run early, with the results so far. */
  signal: AbortSignal;
  onFilling(share: number): void;
  onProgress(totals: Totals, kills: number): void;
}

/** Twelve times the default `lockTimeout`, after which a waiter would have spoken up. */
const SILENCE_LIMIT_MS = 60_000;
/** In an existing segment, a trace's keys must not meet the application's. */
const TRACE_KEY_PREFIX = 'stress/';
/** The lanes' streams of random numbers count up from 0. */
const STREAMS = { fill: -1, kills: -2 };
const FILL_BATCH_REQUESTS = 4096;

export async function runStress(run: Run): Promise<StressResult> {
  const { plan, workers, cache, segment, trace } = run;
  const { load, seed, threads } = plan;
  if (load.kind === 'generated') await fill(run, load.workload);

  const before = cache.stats();
  const totals = new Totals();
  const crew: Crew = new Crew({
    size: workers,
    job: { segment, load, seed, threads, shortLived: plan.kills !== undefined },
    silenceLimitMs: SILENCE_LIMIT_MS,
    onTally: (tally, atMs) => {
      totals.add(tally, atMs);
      run.onProgress(totals, crew.kills);
    },
  });
  try {
    await crew.whenReady();
    totals.startMs = sharedClockMs();
    if (!run.signal.aborted) await drive(run, crew);
    await crew.stop();
  } finally {
    await crew.dispose();
  }

  return totals.toResult(plan, {
    workers,
    segment: { name: segment.name, temporary: segment.temporary, ...cache.geometry },
    trace: trace && { name: trace.name, layout: trace.layout },
    kills: crew.kills,
    before,
    verdict: cache.verify(),
    after: cache.stats(),
  });
}

/** Sets as many keys as could fit, the most popular last, so that the run starts on a warm cache. */
async function fill(run: Run, workload: Workload): Promise<void> {
  const { cache, plan, signal } = run;
  const { keys, keyBytes, valueSize } = workload;
  const count = Math.min(
    keys,
    Math.ceil(cache.geometry.size / (keyBytes + (valueSize.min + valueSize.max) / 2)),
  );
  const generator = new LoadGenerator(workload, new Random(plan.seed, STREAMS.fill));
  const executor = new Executor(cache, { values: new Values(), setsAfterMiss: false, firstVersion: 0 });
  const batch = new Batch(FILL_BATCH_REQUESTS);
  for (let left = count; left > 0 && !signal.aborted; left -= batch.length) {
    generator.fillWithSets(batch, left);
    executor.run(batch);
    run.onFilling(1 - left / count);
    await setImmediate();
  }
}

/** Starts the crew, and returns at the first reason to stop. */
async function drive({ plan, workers, segment, trace, signal }: Run, crew: Crew): Promise<void> {
  const over = new AbortController();
  crew.start();
  const ends: Promise<unknown>[] = [crew.whenFailed(), once(signal, 'abort', { signal: over.signal })];
  if (plan.durationMs < Infinity) ends.push(sleep(plan.durationMs, undefined, { signal: over.signal }));
  if (plan.kills)
    ends.push(killAtRandom(crew, plan.kills, new Random(plan.seed, STREAMS.kills), over.signal));
  if (trace)
    ends.push(feed(crew, trace, segment.temporary ? '' : TRACE_KEY_PREFIX, workers * laneCount(plan)));
  try {
    await Promise.race(ends);
  } finally {
    over.abort();
  }
}

async function feed(crew: Crew, trace: Trace, keyPrefix: string, lanes: number): Promise<void> {
  let isFirst = true;
  for await (const requests of trace.batches) {
    // Even a short trace is spread over every lane.
    const perParcel = Math.min(PARCEL_REQUESTS, isFirst ? Math.ceil(requests.keys.length / lanes) : Infinity);
    isFirst = false;
    for (const parcel of pack(requests, keyPrefix, perParcel)) await crew.dispatch(parcel);
  }
  await crew.whenDrained();
}

async function killAtRandom(
  crew: Crew,
  { everyMs, limit }: NonNullable<Plan['kills']>,
  random: Random,
  signal: AbortSignal,
): Promise<void> {
  for (let count = 0; count < limit; count++) {
    await sleep(everyMs * (0.5 + random.fraction()), undefined, { signal });
    await crew.killOne(random);
  }
}
