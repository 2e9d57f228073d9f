import { formatBytes, formatCount, formatPercent } from '@shmcache/tui/format';
import { type Column, formatTable } from '../output/table.js';
import type { ReplayReport } from './analysis.js';
import { OTHER_PREFIXES, type PrefixResult } from './prefixes.js';

const MAX_ROWS = 10;
const MAX_PREFIX_LENGTH = 32;

const GETS: Column<PrefixResult>[] = [
  { title: 'GETS', align: 'right', cell: (row) => formatCount(row.gets) },
  {
    title: 'MISS RATIO',
    align: 'right',
    cell: (row) => formatPercent(row.gets ? row.misses / row.gets : undefined),
  },
];

/** Nothing where no key has a prefix. */
export function prefixTable({ size, policy, prefixes }: ReplayReport['byPrefix']): string[] {
  if (prefixes.every(({ prefix }) => prefix === '')) return [];
  const allMisses = sum(prefixes, 'misses');
  const rest = prefixes.length > MAX_ROWS ? prefixes.slice(MAX_ROWS - 1) : [];
  const rows = prefixes
    .slice(0, prefixes.length - rest.length)
    .map((row) => ({ ...row, prefix: title(row.prefix) }));
  if (rest.length > 0) rows.push(total(rest));
  const table = formatTable(rows, [
    { title: 'PREFIX', cell: (row) => row.prefix },
    { title: 'MISSES', align: 'right', cell: (row) => formatCount(row.misses) },
    {
      title: 'SHARE',
      align: 'right',
      cell: (row) => formatPercent(allMisses ? row.misses / allMisses : undefined),
    },
    ...(prefixes[0]?.gets === undefined ? [] : GETS),
    { title: 'KEYS', align: 'right', cell: (row) => formatCount(row.keys) },
    { title: 'BYTES', align: 'right', cell: (row) => formatBytes(row.bytes) },
    { title: 'HELD', align: 'right', cell: (row) => formatBytes(row.heldBytes) },
  ]);
  return [`By key prefix, at ${formatBytes(size)} (${policy})`, ...table];
}

function title(prefix: string): string {
  if (prefix === '') return '(none)';
  if (prefix === OTHER_PREFIXES) return '(others)';
  return prefix.length > MAX_PREFIX_LENGTH ? `${prefix.slice(0, MAX_PREFIX_LENGTH - 1)}…` : prefix;
}

function total(rows: readonly PrefixResult[]): PrefixResult {
  return {
    prefix: `(${formatCount(rows.length)} more)`,
    keys: sum(rows, 'keys'),
    gets: sum(rows, 'gets'),
    misses: sum(rows, 'misses'),
    bytes: sum(rows, 'bytes'),
    heldBytes: sum(rows, 'heldBytes'),
  };
}

function sum(rows: readonly PrefixResult[], figure: Exclude<keyof PrefixResult, 'prefix'>): number {
  return rows.reduce((all, row) => all + (row[figure] ?? 0), 0);
}
