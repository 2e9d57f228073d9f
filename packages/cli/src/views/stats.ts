import { COUNTERS, type Stats } from '@shmcache/core';
import { alignCells } from '../output/table.js';
import { formatBytes, formatCount, formatPercent } from '../output/units.js';

const BYTE_STATES = [
  { state: 'live', meaning: 'in entries' },
  { state: 'dead', meaning: 'left by deletes and overwrites, until reclaimed' },
  { state: 'free', meaning: 'unused' },
  { state: 'overhead', meaning: 'in the hash table, locks and other bookkeeping' },
] as const;

export function formatHitRatio({ hits, misses }: Pick<Stats, 'hits' | 'misses'>): string {
  return hits + misses === 0 ? '-' : formatPercent(hits / (hits + misses));
}

export function statsLines(stats: Stats): string[] {
  const { bytes } = stats;
  const rows = [
    ['entries', formatCount(stats.entries)],
    ['hit ratio', formatHitRatio(stats)],
    [],
    ['size', formatBytes(bytes.total)],
    ...BYTE_STATES.map(({ state, meaning }) => [
      `  ${state}`,
      formatBytes(bytes[state]),
      `${formatPercent(bytes[state] / bytes.total).padStart(6)} ${meaning}`,
    ]),
    [],
    ...COUNTERS.map(({ name, meaning }) => [name, formatCount(stats[name]), meaning]),
  ];
  return alignCells(rows, ['left', 'right', 'left']);
}
