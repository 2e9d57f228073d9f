// A run for each number of workers, each with its segment, its trace, and progress or the monitor.

import type { ShmCache } from '@shmcache/core';
import { countOf, formatCount, formatDuration, formatPercent } from '@shmcache/tui/format';
import { printMessage } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { ScratchSegment } from '../segment/scratch-segment.js';
import { openTrace, type Trace } from '../trace/trace.js';
import { checkFits, type Plan } from './plan.js';
import { formatThroughput } from './report.js';
import type { StressResult, Totals } from './result.js';
import { type Run, runStress } from './run.js';

type Monitor = (options: {
  segment: string;
  dir: string | undefined;
  owner: number | 'any' | undefined;
  signal: AbortSignal;
}) => Promise<void>;

export interface Series {
  plan: Plan;
  /** Without one, each run gets a temporary segment. */
  existing: ShmCache<unknown> | undefined;
  dir: string | undefined;
  owner: number | 'any' | undefined;
  monitor: Monitor | undefined;
  signal: AbortSignal;
}

export async function loadMonitor(): Promise<Monitor | undefined> {
  const { canRunMonitor, runMonitor } = await import('@shmcache/tui');
  if (canRunMonitor()) return runMonitor;
  printMessage('There is no terminal for --watch, so the run goes on without the monitor.');
  return undefined;
}

/** After a signal, or when the user quits the monitor, it returns the runs so far. */
export async function runSeries(series: Series): Promise<StressResult[]> {
  const { plan } = series;
  const quit = new AbortController();
  series.signal.addEventListener('abort', () => quit.abort());
  const results: StressResult[] = [];
  try {
    for (const workers of plan.workerCounts) {
      const trace =
        plan.trace && (await unlessAborted(openTrace(plan.trace.sources, plan.trace.options), quit.signal));
      if (!quit.signal.aborted) results.push(await runOne(series, workers, trace, quit));
      if (quit.signal.aborted) break;
    }
    return results;
  } finally {
    // A pipe that was not read to its end would keep this process alive.
    if (plan.trace?.sources.includes('-')) process.stdin.destroy();
  }
}

/** The last run's figures, with the checks of all the runs, so that a script cannot miss a failure. */
export function summarizeSeries(runs: readonly StressResult[]): object {
  return {
    ...runs.at(-1),
    kills: runs.reduce((sum, run) => sum + run.kills, 0),
    badValues: runs.reduce((sum, run) => sum + run.badValues, 0),
    verified: runs.every((run) => run.verified),
    runs,
  };
}

async function runOne(
  series: Series,
  workers: number,
  trace: Trace | undefined,
  quit: AbortController,
): Promise<StressResult> {
  const { plan, existing, dir, monitor } = series;
  const target = existing
    ? { cache: existing, remove: undefined }
    : new ScratchSegment('stress', { ...plan.geometry, dir });
  const { cache } = target;
  const segment = { name: cache.name, dir, owner: existing && series.owner, temporary: !existing };
  const progress = monitor ? undefined : new Progress();
  const run: Run = {
    plan,
    workers,
    cache,
    segment,
    trace,
    signal: quit.signal,
    onFilling: (share) => progress?.update(() => `Filling the segment: ${formatPercent(share, 0)}`),
    onProgress: (totals, kills) => progress?.update(() => describeProgress(plan, workers, totals, kills)),
  };
  try {
    checkFits(plan, cache);
    return await (monitor ? runWatched(run, monitor, quit) : runStress(run));
  } finally {
    progress?.done();
    target.remove?.();
  }
}

async function runWatched(run: Run, monitor: Monitor, quit: AbortController): Promise<StressResult> {
  const { name, dir, owner } = run.segment;
  const finished = new AbortController();
  const watching = monitor({ segment: name, dir, owner, signal: finished.signal }).finally(() => {
    if (!finished.signal.aborted) quit.abort();
  });
  const running = runStress(run).finally(() => finished.abort());
  // Neither's error may be printed before the terminal is restored and the workers are gone.
  await Promise.allSettled([watching, running]);
  await watching;
  return running;
}

function describeProgress(plan: Plan, workers: number, totals: Totals, kills: number): string {
  const { requests, badValues } = totals.counts;
  const end = plan.durationMs < Infinity ? ` of ${formatDuration(plan.durationMs)}` : '';
  const parts = [
    plan.workerCounts.length > 1 && countOf(workers, 'worker'),
    `${formatDuration(totals.durationMs)}${end}`,
    plan.trace && `${formatCount(requests)} requests`,
    formatThroughput(totals.opsPerSecond),
    `${formatPercent(totals.hitRatio)} hits`,
    plan.kills && countOf(kills, 'kill'),
    countOf(badValues, 'bad value'),
  ];
  return parts.filter((part) => typeof part === 'string').join(', ');
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    signal.addEventListener('abort', giveUp);
    work.finally(() => signal.removeEventListener('abort', giveUp)).then(resolve, reject);
  });
}
