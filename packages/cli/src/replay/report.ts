import { countOf, formatBytes, formatCount, formatPercent } from '@shmcache/tui/format';
import { joinSections } from '../output/section.js';
import { type Column, formatFields, formatTable } from '../output/table.js';
import { drawCurve, type Series } from './curve.js';
import type { ReplayResult } from './replay.js';

export interface ReplayReport {
  trace: string;
  layout: string;
  requests: number;
  gets: number;
  keys: number;
  /** With room for every key: what no size can beat. */
  floorMissRatio: number;
  results: ReplayResult[];
  /** For `--lru-entries`. */
  lru: { entries: number; missRatio: number }[];
}

const REFUSALS: Column<ReplayResult> = {
  title: 'REFUSED',
  align: 'right',
  cell: (row) => formatCount(row.refusals),
};

export function formatReport(report: ReplayReport, columns: number): string[] {
  const { requests, gets, keys, results } = report;
  const share = gets < requests ? ` (${formatCount(gets)} gets)` : '';
  const summary = formatFields([
    ['Trace', report.trace],
    ['Read as', report.layout],
    ['Requests', `${formatCount(requests)}${share} for ${countOf(keys, 'key')}`],
    ['Floor', `${percent(report.floorMissRatio)} of gets miss at any size`],
  ]);
  const hasCurve = new Set(results.map((result) => result.size)).size > 1;
  return joinSections([
    summary,
    resultTable(results),
    lruTable(report.lru),
    hasCurve ? drawCurve(toSeries(results), columns) : [],
  ]);
}

function resultTable(results: readonly ReplayResult[]): string[] {
  const table = formatTable(results, [
    { title: 'SIZE', align: 'right', cell: (row) => formatBytes(row.size) },
    { title: 'POLICY', cell: (row) => row.policy },
    { title: 'MISSES', align: 'right', cell: (row) => percent(row.missRatio) },
    { title: 'LRU MISSES', align: 'right', cell: (row) => percent(row.lruMissRatio) },
    { title: 'AGAINST LRU', align: 'right', cell: againstLru },
    { title: 'PEAK ENTRIES', align: 'right', cell: (row) => formatCount(row.peakEntries) },
    { title: 'EVICTIONS', align: 'right', cell: (row) => formatCount(row.evictions) },
    ...(results.some((row) => row.policy === 'none') ? [REFUSALS] : []),
  ]);
  const notes = results
    .filter((row) => row.tooLarge > 0)
    .map(
      ({ size, policy, tooLarge, maxEntryBytes }) =>
        `At ${formatBytes(size)} (${policy}), ${countOf(tooLarge, 'value')} went unstored: an entry holds at most ${formatBytes(maxEntryBytes)}.`,
    );
  return [...table, ...notes];
}

function lruTable(rows: ReplayReport['lru']): string[] {
  if (rows.length === 0) return [];
  return formatTable(rows, [
    { title: 'LRU ENTRIES', align: 'right', cell: (row) => formatCount(row.entries) },
    { title: 'MISSES', align: 'right', cell: (row) => percent(row.missRatio) },
    { title: 'HITS', align: 'right', cell: (row) => percent(1 - row.missRatio) },
  ]);
}

function againstLru({ missRatio, lruMissRatio }: ReplayResult): string {
  if (missRatio === lruMissRatio) return 'same';
  if (lruMissRatio === 0) return 'more';
  const change = missRatio / lruMissRatio - 1;
  return `${formatPercent(Math.abs(change))} ${change < 0 ? 'fewer' : 'more'}`;
}

function toSeries(results: readonly ReplayResult[]): Series[] {
  const policies = [...new Set(results.map((result) => result.policy))];
  const series = policies.map((policy) => ({
    name: policy,
    mark: policy.charAt(0),
    points: results.filter((result) => result.policy === policy),
  }));
  const lruPoints = series[0]?.points.map(({ size, lruMissRatio }) => ({ size, missRatio: lruMissRatio }));
  return [...series, { name: 'exact LRU', mark: 'L', points: lruPoints ?? [] }];
}

function percent(ratio: number): string {
  return formatPercent(ratio, 2);
}
