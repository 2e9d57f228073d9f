import { ShmCache, ShmCacheError } from '@shmcache/core';
import { errorMessage } from '../errors/command-error.js';
import type { SizeRange } from '../trace/value-size.js';
import { Batch, type Parcel, PARCEL_REQUESTS, unpack } from './batch.js';
import { Executor } from './executor.js';
import { LoadGenerator } from './generator.js';
import { type Job, laneCount, type Order, type Report, sharedClockMs } from './protocol.js';
import { Random } from './random.js';
import { Values } from './values.js';

const GENERATED_BATCH_REQUESTS = 512;
/** Orders, and the death of the parent, are heard only between slices. */
const SLICE_MS = 4;
const REPORT_EVERY_MS = 100;

/** Attaches, reports `ready`, and returns the function to pass orders to. Nothing here throws: it reports. */
export function openLane(job: Job, index: number, report: (report: Report) => void): (order: Order) => void {
  let lane: Lane | undefined;
  const guard = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      lane = undefined;
      const code = error instanceof ShmCacheError ? error.code : undefined;
      report({
        type: 'failed',
        lane: index,
        code,
        message: errorMessage(error),
      });
    }
  };
  const keepGenerating = (): void => {
    guard(() => lane?.generateSlice() && setImmediate(keepGenerating));
  };

  guard(() => (lane = new Lane(job, index, report)));
  return (order) => {
    if (order.type === 'start') keepGenerating();
    else if (order.type === 'parcel') guard(() => lane?.runParcel(order.parcel));
    else {
      guard(() => lane?.close());
      lane = undefined;
    }
  };
}

class Lane {
  readonly #cache: ShmCache<unknown>;
  readonly #executor: Executor;
  readonly #generator: LoadGenerator | undefined;
  readonly #valueSize: SizeRange;
  readonly #batch: Batch;
  #reportDueMs = 0;

  constructor(
    private readonly job: Job,
    private readonly index: number,
    private readonly report: (report: Report) => void,
  ) {
    const { segment, load, seed, serial } = job;
    const random = new Random(seed, serial * laneCount(job) + index);
    this.#valueSize = load.kind === 'trace' ? load.valueSize : load.workload.valueSize;
    this.#cache = ShmCache.attach(segment.name, { dir: segment.dir, owner: segment.owner });
    this.#executor = new Executor(this.#cache, {
      values: new Values().prepare(Math.min(this.#valueSize.max, this.#cache.limits.maxEntryBytes)),
      setsAfterMiss: load.kind === 'trace',
      firstVersion: random.bits(),
    });
    this.#batch = new Batch(load.kind === 'trace' ? PARCEL_REQUESTS : GENERATED_BATCH_REQUESTS);
    this.#generator = load.kind === 'trace' ? undefined : new LoadGenerator(load.workload, random);
    if (!job.shortLived) this.#generator?.prepare();
    report({ type: 'ready', lane: index });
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

  runParcel(parcel: Parcel): void {
    this.#runBatch(() => unpack(parcel, this.#valueSize, this.#batch));
    this.#sendTally();
  }

  close(): void {
    if (this.#executor.tally.requests > 0) this.#sendTally();
    this.#cache.close();
    this.report({ type: 'done', lane: this.index });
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
      lane: this.index,
      tally: this.#executor.takeTally(),
      atMs: sharedClockMs(),
    });
  }
}
