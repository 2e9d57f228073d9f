// A migration that is under way, in a line.

import type { MigrationProgress } from '@shmcache/core';
import { formatAge, formatBytes, formatCount, formatHolder, formatPercent } from '@shmcache/tui/format';

/** `to 1 GiB: copying, 25% of 4,000 entries`. */
export function describeProgress({ phase, size, entriesSeen, entries }: MigrationProgress): string {
  const share =
    phase === 'copying' && entries > 0
      ? `, ${formatPercent(entriesSeen / entries, 0)} of ${formatCount(entries)} entries`
      : '';
  return `to ${formatBytes(size)}: ${phase}${share}`;
}

export function describeMigration(migration: MigrationProgress): string {
  const { startedAt, migrator } = migration;
  return `${describeProgress(migration)}; begun ${formatAge(startedAt)} ago by ${formatHolder(migrator)}`;
}
