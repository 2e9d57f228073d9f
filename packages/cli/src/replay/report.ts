import {
  countOf,
  formatBytes,
  formatCount,
  formatDuration,
  formatPercent,
  quote,
} from '@shmcache/tui/format';
import { joinSections } from '../output/section.js';
import { type Column, formatFields, formatTable } from '../output/table.js';
import { readingFields, warningLines } from '../trace/reading.js';
import { formatAdvice } from './advice.js';
import type { ReplayReport } from './analysis.js';
import { drawCurve, type Series } from './curve.js';
import { prefixTable } from './prefix-table.js';
import type { ReplayResult } from './replay.js';

/** Where a segment holds fewer of a sample's entries, chance has a large part in its miss ratio. */
const FEW_SAMPLED_ENTRIES = 500;

const REFUSALS: Column<ReplayResult> = {
  title: 'REFUSED',
  align: 'right',
  cell: (row) => formatCount(row.refusals),
};

export function formatReport(report: ReplayReport, columns: number): string[] {
  const { results, floorMissRatio, recording } = report;
  const hasCurve = new Set(results.map((result) => result.size)).size > 1;
  return joinSections([
    summary(report),
    [...resultTable(results), ...samplingNotes(report)],
    lruTable(report.lru),
    hasCurve ? drawCurve(toSeries(results), columns) : [],
    prefixTable(report.byPrefix),
    warningLines(report.warnings),
    formatAdvice(report.advice, floorMissRatio, recording),
  ]);
}

function summary(report: ReplayReport): string[] {
  const { requests, gets, keys, sample, recording } = report;
  const fields = [['Trace', report.trace], ...readingFields(report)];
  if (recording) {
    const { name, size, policy, durationMs, missRatio } = recording;
    const segment = `${quote(name)} (${formatBytes(size)}, ${policy})`;
    fields.push([
      'Recorded',
      `${formatDuration(durationMs)} of ${segment}, where ${percent(missRatio)} of gets missed`,
    ]);
  }
  if (sample) {
    const cause = sample.by === 'recorder' ? 'as recorded' : 'to keep within --memory';
    const share = `${describeRate(sample.rate)} of the keys (${formatCount(sample.keys)}), ${cause}`;
    fields.push(['Sample', `${share}; the figures are estimates for all`]);
  }
  const share = gets < requests ? ` (${formatCount(gets)} gets)` : '';
  return formatFields([
    ...fields,
    ['Requests', `${formatCount(requests)}${share} for ${countOf(keys, 'key')}`],
    [
      'Floor',
      `${percent(report.floorMissRatio)} of gets miss at any size${recording ? ', starting empty' : ''}`,
    ],
  ]);
}

function samplingNotes({ results, sample }: ReplayReport): string[] {
  const thinned = results.filter((row) => row.sampleRate < (sample?.rate ?? 1));
  const rough = results.findLast(
    (row) =>
      row.sampleRate < 1 && row.evictions > 0 && row.peakEntries * row.sampleRate < FEW_SAMPLED_ENTRIES,
  );
  const notes = thinned.map(
    ({ size, sampleRate }) =>
      `At ${formatBytes(size)}, a sample of ${describeRate(sampleRate)} of the keys was replayed, to keep within --memory.`,
  );
  if (rough)
    notes.push(`Up to ${formatBytes(rough.size)} the figures are rough, as few of the sample's entries fit.`);
  return [...new Set(notes)];
}

function describeRate(rate: number): string {
  return `${Number((100 * rate).toPrecision(3))}%`;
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
