// One run: fill the segment, start the workers together, keep them busy until something ends it, and verify.

import { once } from 'node:events';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { ShmCache } from '@shmcache/core';
import { describeRange } from '../trace/reading.js';
import type { Trace } from '../trace/trace.js';
import { DEFAULT_VALUE_SIZE } from '../trace/value-size.js';
import { Batch } from './batch.js';
import { Executor } from './executor.js';
import { LoadGenerator } from './generator.js';
import { type Plan, planDrills } from './plan.js';
import { type Job, sharedClockMs, workersPerProcess } from './protocol.js';
import { Random } from './random.js';
import { type StressResult, Totals } from './result.js';
import { pack, TRACE_CHUNK_REQUESTS } from './trace-chunk.js';
import { valuesOfKind } from './value-kinds.js';
import { WorkerPool } from './worker-pool.js';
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

/** Twelve times the default `lockTimeout`, after which a waiter would have reported a timeout. */
const HANG_TIMEOUT_MS = 60_000;
/** In an existing segment, a trace's keys must not meet the application's. */
const TRACE_KEY_PREFIX = 'stress/';
/** The workers' streams of random numbers count up from 0. */
const STREAMS = { fill: -1, kills: -2 };
const FILL_BATCH_REQUESTS = 4096;

export async function runStress(run: Run): Promise<StressResult> {
  const { plan, workers, cache, segment, trace } = run;
  const { load, values, seed, threads } = plan;
  const { geometry } = cache;
  const drills = planDrills(plan, cache);
  if (load.kind === 'generated') await fill(run, load.workload);

  const before = cache.stats();
  const totals = new Totals();
  const pool: WorkerPool = new WorkerPool({
    size: workers,
    job: { segment, load, values, drills, seed, threads, shortLived: plan.kills !== undefined },
    hangTimeoutMs: HANG_TIMEOUT_MS,
    onTally: (tally, atMs) => {
      totals.add(tally, atMs);
      run.onProgress(totals, pool.kills);
    },
  });
  try {
    await pool.whenReady();
    totals.startMs = sharedClockMs();
    if (!run.signal.aborted) await drive(run, pool);
    await pool.stop();
  } finally {
    await pool.dispose();
  }

  return totals.toResult(plan, {
    workers,
    segment: { name: segment.name, temporary: segment.temporary, ...geometry },
    trace: trace && describeTrace(trace),
    kills: pool.kills,
    before,
    verdict: cache.verify(),
    after: cache.stats(),
  });
}

function describeTrace(trace: Trace): StressResult['trace'] {
  const reading = trace.reading();
  if (trace.hasUnsizedRows) {
    reading.sizes += `; assumed to be ${describeRange(DEFAULT_VALUE_SIZE)} for each row without one`;
  }
  return { name: trace.name, ...reading };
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
  const executor = new Executor(cache, {
    values: valuesOfKind(plan.values),
    setsAfterMiss: false,
    firstVersion: 0,
  });
  const batch = new Batch(FILL_BATCH_REQUESTS);
  for (let left = count; left > 0 && !signal.aborted; left -= batch.length) {
    generator.fillWithSets(batch, left);
    executor.run(batch);
    run.onFilling(1 - left / count);
    await setImmediate();
  }
}

/** Starts the pool, and returns at the first reason to stop. */
async function drive({ plan, workers, segment, trace, signal }: Run, pool: WorkerPool): Promise<void> {
  const over = new AbortController();
  pool.start();
  const ends: Promise<unknown>[] = [pool.whenFailed(), once(signal, 'abort', { signal: over.signal })];
  if (plan.durationMs < Infinity) ends.push(sleep(plan.durationMs, undefined, { signal: over.signal }));
  if (plan.kills)
    ends.push(killAtRandom(pool, plan.kills, new Random(plan.seed, STREAMS.kills), over.signal));
  if (trace)
    ends.push(
      feed(pool, trace, segment.temporary ? '' : TRACE_KEY_PREFIX, workers * workersPerProcess(plan)),
    );
  try {
    await Promise.race(ends);
  } finally {
    over.abort();
  }
}

async function feed(pool: WorkerPool, trace: Trace, keyPrefix: string, workerCount: number): Promise<void> {
  let isFirst = true;
  for await (const requests of trace.batches) {
    // Even a short trace is spread over every worker.
    const perChunk = Math.min(
      TRACE_CHUNK_REQUESTS,
      isFirst ? Math.ceil(requests.keys.length / workerCount) : Infinity,
    );
    isFirst = false;
    for (const chunk of pack(requests, keyPrefix, perChunk)) await pool.dispatch(chunk);
  }
  await pool.whenDrained();
}

async function killAtRandom(
  pool: WorkerPool,
  { everyMs, limit }: NonNullable<Plan['kills']>,
  random: Random,
  signal: AbortSignal,
): Promise<void> {
  for (let count = 0; count < limit; count++) {
    await sleep(everyMs * (0.5 + random.fraction()), undefined, { signal });
    await pool.killOne(random);
  }
}
