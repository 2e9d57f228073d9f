import { setTimeout as sleep } from 'node:timers/promises';
import type { Comparison } from '../../harness/figures.js';
import { formatCount, formatNs } from '../../harness/format.js';
import { formatTable, printVerdicts } from '../../harness/table.js';
import { collectGarbage, type Holds, watchEventLoop } from './event-loop.js';

const TARGET_MS = 10;
const LONGEST_IDLE_MS = 1000;
const HOLD_HEADINGS = [
  'work',
  'of',
  'longest hold',
  'unqueued',
  'longest collection',
  'idle loop',
  'in all',
  'result',
];

const formatMs = (ms: number): string => formatNs(ms * 1e6);

export class Report {
  readonly comparisons: Comparison[] = [];
  readonly #holds: string[][] = [];
  readonly #times: string[][] = [];

  /** Watches `run`, and then for as long an idle event loop, whose gaps are the machine's. */
  async watch(work: string, count: number, run: () => Promise<unknown>): Promise<Holds> {
    const holds = await watchEventLoop(run);
    const idle = await watchEventLoop(() => sleep(Math.min(holds.totalMs, LONGEST_IDLE_MS)));
    collectGarbage();
    const isMet = holds.longestMs <= TARGET_MS;
    if (!isMet) process.exitCode = 1;
    const times = [
      holds.longestMs,
      holds.longestUnqueuedMs,
      holds.longestCollectionMs,
      idle.longestMs,
      holds.totalMs,
    ].map(formatMs);
    this.#holds.push([work, formatCount(count), ...times, isMet ? 'met' : 'missed']);
    return holds;
  }

  time(call: string, entries: number, run: () => unknown): void {
    const startMs = performance.now();
    run();
    this.#times.push([call, formatCount(entries), formatMs(performance.now() - startMs)]);
  }

  print(): void {
    if (this.#holds.length > 0) {
      console.log(`The target is a longest hold of ${TARGET_MS} ms.`);
      console.log(formatTable(HOLD_HEADINGS, this.#holds));
    }
    if (this.#times.length > 0)
      console.log(formatTable(['synchronous call', 'entries', 'time'], this.#times));
    if (this.comparisons.length > 0) printVerdicts(this.comparisons);
  }
}
