import { openSync, readSync } from 'node:fs';
import { PerformanceObserver } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
/** Between measurements, so that one does not pay for what another left behind. */
export const collectGarbage = runInNewContext('gc') as () => void;

/** Few enough that the benchmark's own loop of calls is no stall. */
const CALLS_PER_TURN = 20;

export interface Holds {
  /** The longest turn of the event loop. */
  longestMs: number;
  /** The same, without the time that the thread spent waiting for a processor. */
  longestUnqueuedMs: number;
  /** The garbage collector's longest pause, which is part of some turn. */
  longestCollectionMs: number;
  totalMs: number;
}

const schedulerStats = { file: openSync('/proc/thread-self/schedstat', 'r'), buffer: Buffer.alloc(64) };

/** For how long this thread has been ready to run while others had the processors. */
function queuedMs(): number {
  const { file, buffer } = schedulerStats;
  const [, queuedNs] = buffer.toString('latin1', 0, readSync(file, buffer, { position: 0 })).split(' ');
  return Number(queuedNs) / 1e6;
}

/** Keeps the event loop turning while `work` runs, and times every turn, the first and the last included. */
export async function watchEventLoop(work: () => Promise<unknown>): Promise<Holds> {
  await nextTurn();
  const startMs = performance.now();
  const holds: Holds = { longestMs: 0, longestUnqueuedMs: 0, longestCollectionMs: 0, totalMs: 0 };
  let lastQueuedMs = queuedMs();
  const onTurn = (): void => {
    const turnMs = performance.now() - startMs - holds.totalMs;
    const turnQueuedMs = queuedMs() - lastQueuedMs;
    holds.totalMs += turnMs;
    lastQueuedMs += turnQueuedMs;
    holds.longestMs = Math.max(holds.longestMs, turnMs);
    holds.longestUnqueuedMs = Math.max(holds.longestUnqueuedMs, turnMs - turnQueuedMs);
    ticker = setImmediate(onTurn);
  };
  const noteCollections = (pauses: { duration: number }[]): void => {
    holds.longestCollectionMs = Math.max(
      holds.longestCollectionMs,
      ...pauses.map(({ duration }) => duration),
    );
  };
  const collections = new PerformanceObserver((list) => noteCollections(list.getEntries()));
  collections.observe({ type: 'gc' });
  let ticker = setImmediate(onTurn);
  try {
    await work();
    await nextTurn();
    noteCollections(collections.takeRecords());
    return holds;
  } finally {
    clearImmediate(ticker);
    collections.disconnect();
  }
}

/** Makes `count` calls, a few in each turn, as requests would. */
export async function overManyTurns(count: number, call: (index: number) => void): Promise<void> {
  for (let index = 0; index < count; index++) {
    if (index % CALLS_PER_TURN === 0) await nextTurn();
    call(index);
  }
}

/** Counts how calls end. `Promise.all` of thousands would itself hold the event loop. */
export class Calls {
  readonly #endings = new Map<string, number>();
  #pending = 0;
  #onSettled: (() => void) | undefined;

  add(call: Promise<unknown>): void {
    this.#pending++;
    call.then(
      () => this.#count('resolved'),
      (error: Error & { code?: unknown }) =>
        this.#count(typeof error.code === 'string' ? error.code : error.name),
    );
  }

  /** Waits for all, and throws unless each has `resolved`, or has rejected with that code or name. */
  async allEndAs(expected: string): Promise<void> {
    if (this.#pending > 0) await new Promise<void>((resolve) => (this.#onSettled = resolve));
    if (this.#endings.size === 1 && this.#endings.has(expected)) return;
    throw new Error(`Expected ${expected}, but calls ended as ${JSON.stringify([...this.#endings])}`);
  }

  #count(ending: string): void {
    this.#endings.set(ending, (this.#endings.get(ending) ?? 0) + 1);
    if (--this.#pending === 0) this.#onSettled?.();
  }
}

/** Options whose timeouts all end together, `afterMs` from the first use. */
export function untilOneDeadline(afterMs: number): () => { timeout: number } {
  let deadlineMs: number | undefined;
  return () => ({ timeout: Math.max((deadlineMs ??= performance.now() + afterMs) - performance.now(), 1) });
}
