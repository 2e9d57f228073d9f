import { ShmCache, ShmCacheError } from '@shmcache/core';
import { errorMessage } from '../errors/command-error.js';
import type { SizeRange } from '../trace/value-size.js';
import { Batch } from './batch.js';
import type { DrillContext, DrillName } from './drills/drill.js';
import { runDrills } from './drills/run-drills.js';
import { Executor } from './executor.js';
import { LoadGenerator } from './generator.js';
import {
  type Job,
  type PoolMessage,
  sharedClockMs,
  type WorkerMessage,
  workersPerProcess,
} from './protocol.js';
import { Random } from './random.js';
import { countBadValue, countRounds } from './tally.js';
import { TRACE_CHUNK_REQUESTS, type TraceChunk, unpack } from './trace-chunk.js';
import { valuesOfKind } from './value-kinds.js';

const GENERATED_BATCH_REQUESTS = 512;
/** A worker reports and stops only between batches, so those of large values are shorter. */
const MAX_BATCH_BYTES = 16 * 1024 * 1024;
/** Messages, and the death of the parent, are handled only between slices. */
const SLICE_MS = 4;
const REPORT_EVERY_MS = 100;

/** Attaches, reports `ready`, and returns the function to pass messages to. Nothing here throws: it reports. */
export function startWorker(
  job: Job,
  index: number,
  report: (report: WorkerMessage) => void,
): (message: PoolMessage) => void {
  let worker: Worker | undefined;
  const fail = (error: unknown): void => {
    worker = undefined;
    const code = error instanceof ShmCacheError ? error.code : undefined;
    report({ type: 'failed', worker: index, code, message: errorMessage(error) });
  };
  const guard = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      fail(error);
    }
  };
  const keepGenerating = (): void => {
    guard(() => worker?.generateSlice() && setImmediate(keepGenerating));
  };

  guard(() => (worker = new Worker(job, index, report)));
  return (message) => {
    if (message.type === 'start') {
      worker?.startDrills(fail);
      keepGenerating();
    } else if (message.type === 'chunk') {
      guard(() => worker?.runChunk(message.chunk));
    } else {
      worker?.close().catch(fail);
      worker = undefined;
    }
  };
}

class Worker {
  readonly #cache: ShmCache<unknown>;
  readonly #executor: Executor;
  readonly #generator: LoadGenerator | undefined;
  readonly #valueSize: SizeRange;
  readonly #batch: Batch;
  readonly #drillContext: DrillContext;
  readonly #closing = new AbortController();
  #drills: Promise<void> | undefined;
  #reportDueMs = 0;

  constructor(
    private readonly job: Job,
    private readonly index: number,
    private readonly report: (report: WorkerMessage) => void,
  ) {
    const { segment, load, seed, serial } = job;
    const workerId = serial * workersPerProcess(job) + index;
    const random = new Random(seed, workerId);
    this.#valueSize = load.kind === 'trace' ? load.valueSize : load.workload.valueSize;
    this.#cache = ShmCache.attach(segment.name, { dir: segment.dir, owner: segment.owner });
    const values = valuesOfKind(job.values).prepare(this.#valueSize.max);
    this.#executor = new Executor(this.#cache, {
      values,
      setsAfterMiss: load.kind === 'trace',
      firstVersion: random.bits(),
    });
    this.#drillContext = {
      cache: this.#cache,
      plan: job.drills,
      dir: segment.dir,
      values,
      // Their own, since they draw as often as timing has it.
      random: new Random(~seed, workerId),
      workerId,
      signal: this.#closing.signal,
      reportBad: (key) => countBadValue(this.#executor.tally, key),
    };
    const generatedRequests = Math.min(
      GENERATED_BATCH_REQUESTS,
      Math.ceil(MAX_BATCH_BYTES / this.#valueSize.max),
    );
    this.#batch = new Batch(load.kind === 'trace' ? TRACE_CHUNK_REQUESTS : generatedRequests);
    this.#generator = load.kind === 'trace' ? undefined : new LoadGenerator(load.workload, random);
    if (!job.shortLived) this.#generator?.prepare();
    report({ type: 'ready', worker: index });
  }

  startDrills(onFailure: (error: unknown) => void): void {
    const onRound = (name: DrillName): void => countRounds(this.#executor.tally, name, 1);
    this.#drills = runDrills(this.#drillContext, onRound).catch(onFailure);
  }

  /** Returns whether there is more to generate. */
  generateSlice(): boolean {
    const generator = this.#generator;
    if (!generator) return false;
    const endMs = performance.now() + SLICE_MS;
    const hasFoundBadValue = (): boolean => this.#executor.tally.badValues > 0;
    while (this.#runBatch(() => generator.fill(this.#batch)) < endMs && !hasFoundBadValue());

    if (endMs >= this.#reportDueMs || this.job.shortLived) {
      this.#reportDueMs = endMs + REPORT_EVERY_MS;
      this.#sendTally();
    }
    return true;
  }

  runChunk(chunk: TraceChunk): void {
    this.#runBatch(() => unpack(chunk, this.#valueSize, this.#batch));
    this.#sendTally();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#drills;
    if (this.#executor.tally.requests > 0 || this.job.drills.names.length > 0) this.#sendTally();
    this.#cache.close();
    this.report({ type: 'done', worker: this.index });
  }

  /** Returns the time at its end. */
  #runBatch(fill: () => void): number {
    const startMs = performance.now();
    fill();
    const filledMs = performance.now();
    this.#executor.run(this.#batch);
    const endMs = performance.now();
    this.#executor.tally.generatorMs += filledMs - startMs;
    this.#executor.tally.executorMs += endMs - filledMs;
    return endMs;
  }

  #sendTally(): void {
    this.report({
      type: 'tally',
      worker: this.index,
      tally: this.#executor.takeTally(),
      atMs: sharedClockMs(),
    });
  }
}
