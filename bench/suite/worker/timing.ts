import { Bench } from 'tinybench';
import type { Reading } from './protocol.js';

/** Measures for about so long. */
export type Round = (durationMs: number) => Promise<Reading>;

/** Only `run` is on the clock. */
export interface Batch {
  operations: number;
  prepare?: () => void;
  run: () => void | Promise<void>;
  /** Throws if the store did not do its work. */
  check?: () => void;
  async?: boolean;
}

/** The mean, not the median, of the batches: collections and evictions are part of the cost. */
export async function timeBatches(batch: Batch, durationMs: number): Promise<Reading> {
  const { operations, prepare, run, check, async = false } = batch;
  const bench = new Bench({ time: durationMs, iterations: 1, warmup: false, throws: true });
  // Not in afterEach, which also follows a batch that threw, and would hide its error behind a failed check.
  let ran = false;
  const beforeEach = (): void => {
    if (ran) check?.();
    prepare?.();
    ran = true;
  };
  bench.add('batch', run, { beforeEach, async });
  const [task] = async ? await bench.run() : bench.runSync();
  if (task?.result.state !== 'completed') throw new Error(`The measurement is ${task?.result.state}`);
  check?.();
  return { meanNs: (task.result.latency.mean * 1e6) / operations };
}

function quantileNs(sortedMs: Float64Array, share: number): number {
  return (sortedMs[Math.ceil(sortedMs.length * share) - 1] ?? NaN) * 1e6;
}

/** What an empty interval reads. Left in, it would raise the median and so flatter the tail. */
function clockCostNs(): number {
  const intervalsMs = new Float64Array(50_000);
  for (let index = 0; index < intervalsMs.length; index++) {
    const start = performance.now();
    intervalsMs[index] = performance.now() - start;
  }
  return quantileNs(intervalsMs.sort(), 0.5);
}

export function summarizeLatencies(latenciesMs: Float64Array): Reading {
  const sorted = latenciesMs.toSorted();
  const clockNs = clockCostNs();
  const at = (share: number): number => quantileNs(sorted, share) - clockNs;
  return { p50Ns: at(0.5), p999Ns: at(0.999), maxNs: at(1) };
}
