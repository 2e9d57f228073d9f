import { COUNTERS, type Stats } from '@shmcache/core';
import { hitRatioOf } from '@shmcache/tui/counters';
import { formatBytes, formatCount, formatDuration, formatPercent } from '@shmcache/tui/format';
import { alignCells } from '../output/table.js';

const BYTE_STATES = [
  { state: 'live', meaning: 'in entries' },
  { state: 'dead', meaning: 'left by deletes and overwrites, until reclaimed' },
  { state: 'free', meaning: 'unused' },
  { state: 'overhead', meaning: 'in the hash table, locks and other bookkeeping' },
] as const;

export function statsLines(stats: Stats): string[] {
  const { bytes } = stats;
  const rows = [
    ['entries', formatCount(stats.entries)],
    ['hit ratio', formatPercent(hitRatioOf(stats))],
    ['loads in flight', formatCount(stats.loadsInFlight), oldestLoad(stats)],
    ['format', String(stats.format)],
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

function oldestLoad({ loadsInFlight, oldestLoadAge }: Stats): string {
  return loadsInFlight === 0 ? '' : `the oldest for ${formatDuration(oldestLoadAge)}`;
}
