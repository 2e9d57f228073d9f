import type { HeldLock, Holder, Inspection, LocksReport, NamedLockReport } from '@shmcache/core';
import { formatCount, formatHolder, formatLockName } from '@shmcache/tui/format';
import { section, tableOr } from '../output/section.js';
import type { Column } from '../output/table.js';

const HELD: Column<HeldLock>[] = [
  { title: 'LOCK', cell: formatLockName },
  { title: 'HOLDER', cell: (lock) => formatHolder(lock.holder) },
  { title: 'WAITING', cell: (lock) => holderList(lock.waiters) },
];

const CONTENDED: Column<LocksReport['contended'][number]>[] = [
  { title: 'LOCK', cell: formatLockName },
  { title: 'WAITS', cell: (lock) => formatCount(lock.waits), align: 'right' },
  { title: 'TAKEOVERS', cell: (lock) => formatCount(lock.takeovers), align: 'right' },
];

const NAMED: Column<NamedLockReport>[] = [
  { title: 'NAME', cell: (lock) => lock.name },
  { title: 'STATE', cell: (lock) => lock.state },
  { title: 'USE', cell: (lock) => (lock.inUse ? 'held' : 'idle') },
  { title: 'TOKEN', cell: (lock) => String(lock.token), align: 'right' },
  { title: 'OWNER', cell: (lock) => (lock.owner ? formatHolder(lock.owner) : '-') },
  { title: 'WAITING', cell: (lock) => holderList(lock.queue) },
];

export function locksLines({ locks, namedLocks }: Pick<Inspection, 'locks' | 'namedLocks'>): string[] {
  return [
    ...section('Engine locks held now', tableOr('None.', locks.held, HELD)),
    ...section('Engine locks most waited for', tableOr('None.', locks.contended, CONTENDED)),
    ...section('Named locks', tableOr('None.', namedLocks, NAMED)),
  ].slice(1);
}

function holderList(holders: Holder[]): string {
  return holders.map((holder) => formatHolder(holder)).join(', ') || '-';
}
