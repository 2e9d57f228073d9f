import {
  countOf,
  formatBytes,
  formatCount,
  formatDuration,
  formatLatency,
  formatPercent,
  quote,
} from '@shmcache/tui/format';
import { joinSections } from '../output/section.js';
import { alignCells, formatFields, formatTable } from '../output/table.js';
import { readingFields, warningLines } from '../trace/reading.js';
import { SAMPLE_EVERY } from './executor.js';
import type { LatencySummary } from './latency.js';
import { ratio, type StressResult } from './result.js';
import type { Workload } from './workload.js';

const HISTOGRAM_BAR_WIDTH = 20;
const SCALING_BAR_WIDTH = 50;

export function formatRun(result: StressResult): string[] {
  return joinSections([
    formatFields([...setupFields(result), ['Workers', describeWorkers(result)]]),
    operationTable(result),
    histogram(result.latency),
    formatFields([...outcomeFields(result), ...verdictFields([result])]),
    warningLines(result.trace?.warnings ?? []),
  ]);
}

/** One row and one bar a run, compared with the first. */
export function formatScaling(runs: readonly [StressResult, ...StressResult[]]): string[] {
  const [first] = runs;
  const fastest = Math.max(...runs.map((run) => run.opsPerSecond));
  const table = formatTable(runs, [
    { title: 'WORKERS', align: 'right', cell: (run) => String(run.workers) },
    { title: 'OPS/S', align: 'right', cell: (run) => formatCount(run.opsPerSecond) },
    {
      title: 'SPEED-UP',
      align: 'right',
      cell: (run) => `${ratio(run.opsPerSecond, first.opsPerSecond).toFixed(2)}x`,
    },
    { title: 'HITS', align: 'right', cell: (run) => formatPercent(run.hitRatio) },
    { title: 'P50', align: 'right', cell: (run) => formatLatency(run.latency.all.p50) },
    { title: 'P99', align: 'right', cell: (run) => formatLatency(run.latency.all.p99) },
    { title: 'P99.9', align: 'right', cell: (run) => formatLatency(run.latency.all.p999) },
    { title: 'LOCK WAITS', align: 'right', cell: (run) => formatCount(run.lockWaits) },
  ]);
  const chart = runs.map((run) => [
    String(run.workers).padStart('WORKERS'.length),
    `${bar(ratio(run.opsPerSecond, fastest), SCALING_BAR_WIDTH)} ${formatThroughput(run.opsPerSecond)}`,
  ]);
  const threads = first.threads > 0 ? [['Threads', `${first.threads} in each worker`]] : [];
  return joinSections([
    formatFields([...setupFields(first), ...threads]),
    table,
    alignCells(chart, []),
    formatFields([...harnessFields(first), ...verdictFields(runs)]),
    warningLines(first.trace?.warnings ?? []),
  ]);
}

/** `3.21M ops/s`. */
export function formatThroughput(perSecond: number): string {
  return `${formatCount(perSecond, 'narrow')} ops/s`;
}

function setupFields({ segment, workload, trace, values, seed }: StressResult): string[][] {
  const name = segment.temporary ? 'temporary' : segment.name;
  return [
    [
      'Segment',
      `${name}, ${formatBytes(segment.size)}, ${segment.policy}, ${countOf(segment.lockStripes, 'lock stripe')}`,
    ],
    ...(workload ? workloadFields(workload) : []),
    ...(trace ? [['Trace', trace.name], ...readingFields(trace)] : []),
    ...(values === 'object' ? [['Values', 'objects of six fields, one of them a string of that size']] : []),
    ['Seed', String(seed)],
  ];
}

function workloadFields({ keys, keyBytes, valueSize, readShare, distribution, ttls }: Workload): string[][] {
  const spread =
    distribution.kind === 'zipf'
      ? `Zipf ${distribution.alpha}`
      : { uniform: 'uniform', hot: 'all requests for one' }[distribution.kind];
  const sizes = [...new Set([valueSize.min, valueSize.max])].map((size) => formatBytes(size)).join(' to ');
  const ttlNote = ttls.length > 0 ? `, TTL ${ttls.map((ttl) => formatDuration(ttl.ms)).join(' or ')}` : '';
  return [
    ['Keys', `${formatCount(keys)} of ${formatBytes(keyBytes)}, ${spread}`],
    ['Load', `${Number((readShare * 100).toFixed(2))}% gets, values of ${sizes}${ttlNote}`],
  ];
}

function describeWorkers({ workers, threads }: StressResult): string {
  const processes = countOf(workers, 'process', 'processes');
  return threads > 0 ? `${processes} of ${countOf(threads, 'worker thread')}` : processes;
}

function operationTable({ gets, sets, deletes, operations, latency, durationMs }: StressResult): string[] {
  const rows = [
    { name: 'gets', count: gets, summary: latency.get },
    { name: 'sets', count: sets, summary: latency.set },
    ...(deletes > 0 ? [{ name: 'deletes', count: deletes, summary: undefined }] : []),
    { name: 'total', count: operations, summary: latency.all },
  ];
  const figure = (summary: LatencySummary | undefined, name: 'p50' | 'p99' | 'p999' | 'max'): string =>
    summary?.samples ? formatLatency(summary[name]) : '-';
  return formatTable(rows, [
    { title: '', cell: (row) => row.name },
    { title: 'CALLS', align: 'right', cell: (row) => formatCount(row.count) },
    { title: 'PER SECOND', align: 'right', cell: (row) => formatCount(ratio(row.count * 1000, durationMs)) },
    { title: 'P50', align: 'right', cell: (row) => figure(row.summary, 'p50') },
    { title: 'P99', align: 'right', cell: (row) => figure(row.summary, 'p99') },
    { title: 'P99.9', align: 'right', cell: (row) => figure(row.summary, 'p999') },
    { title: 'MAX', align: 'right', cell: (row) => figure(row.summary, 'max') },
  ]);
}

/** The thin tail, well beyond the 99th percentile of both gets and sets, shares the last row. */
function histogram({ get, set, all }: StressResult['latency']): string[] {
  if (all.samples === 0) return [];
  const bounds = all.histogram
    .map((bin) => bin.belowNs)
    .filter((belowNs) => belowNs / 2 <= 4 * Math.max(get.p99, set.p99));
  const cells = (
    { histogram: bins, samples }: LatencySummary,
    isInRow: (belowNs: number) => boolean,
  ): string[] => {
    const share = ratio(
      bins.reduce((sum, bin) => sum + (isInRow(bin.belowNs) ? bin.count : 0), 0),
      samples,
    );
    return [
      share === 0 ? '' : share < 0.0005 ? '<0.1%' : formatPercent(share),
      bar(share, HISTOGRAM_BAR_WIDTH),
    ];
  };
  const row = (label: string, isInRow: (belowNs: number) => boolean): string[] => [
    label,
    ...cells(get, isInRow),
    ...cells(set, isInRow),
  ];
  const rows = bounds.map((bound) => row(`< ${formatLatency(bound)}`, (belowNs) => belowNs === bound));
  if (bounds.length < all.histogram.length) rows.push(row('slower', (belowNs) => !bounds.includes(belowNs)));
  return alignCells(
    [['LATENCY', 'GETS', '', 'SETS', ''], ...rows],
    ['right', 'right', 'left', 'right', 'left'],
  );
}

function outcomeFields(result: StressResult): string[][] {
  const { requests, durationMs, hitRatio, evictions, refusals, expirations, lockWaits, tooLarge } = result;
  const drills = Object.entries(result.drills).map(([name, rounds]) => `${name}: ${formatCount(rounds)}`);
  const remedy = result.segment.temporary
    ? 'a larger --size raises the limit'
    : 'they are past this segment’s limit';
  return [
    ['Requests', `${formatCount(requests)} in ${formatDuration(durationMs)}`],
    ['Hit ratio', formatPercent(hitRatio, 2)],
    ['Evictions', formatCount(evictions)],
    ...(refusals > 0 ? [['Refused', `${countOf(refusals, 'set')} found the segment full`]] : []),
    ...(expirations > 0 ? [['Expirations', formatCount(expirations)]] : []),
    ['Lock waits', formatCount(lockWaits)],
    ...(drills.length > 0 ? [['Drills', `rounds of ${drills.join(', ')}`]] : []),
    ...(tooLarge > 0 ? [['Too large', `${countOf(tooLarge, 'value')} not stored; ${remedy}`]] : []),
    ...harnessFields(result),
  ];
}

function harnessFields({ harness }: StressResult): string[][] {
  const { generatorNs, generatorShare, checkNs, clockNs } = harness;
  return [
    [
      'Generator',
      `${formatLatency(generatorNs)} a request, ${formatPercent(generatorShare)} of the workers' time`,
    ],
    ['Value check', `${formatLatency(checkNs)} a hit`],
    ['Timing', `1 call in ${SAMPLE_EVERY}, with ${formatLatency(clockNs)} of clock in each sample`],
  ];
}

function verdictFields(runs: readonly StressResult[]): string[][] {
  const sum = (name: 'kills' | 'recoveries' | 'badValues' | 'hits'): number =>
    runs.reduce((total, run) => total + run[name], 0);
  const badKeys = [...new Set(runs.flatMap((run) => run.badKeys))].map(quote);
  const problems = runs
    .flatMap((run) => run.problems)
    .map((problem) => ['', `${problem.where}: ${problem.message}`]);
  return [
    ...(sum('kills') > 0
      ? [
          [
            'Kills',
            `${formatCount(sum('kills'))}, with ${countOf(sum('recoveries'), 'recovery', 'recoveries')} from a dead lock holder`,
          ],
        ]
      : []),
    [
      'Bad values',
      `${formatCount(sum('badValues'))} of ${formatCount(sum('hits'))} read${badKeys.length > 0 ? `, first at ${badKeys.join(', ')}` : ''}`,
    ],
    ['Verify', runs.every((run) => run.verified) ? 'clean' : 'FAILED'],
    ...problems,
  ];
}

function bar(share: number, width: number): string {
  return '#'.repeat(Math.round(share * width));
}
