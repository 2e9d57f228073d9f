import type { HeldLock, Holder, Inspection, LockKind, LocksReport, NamedLockReport } from '@shmcache/core';
import type { Column } from '../output/table.js';
import { formatCount } from '../output/units.js';
import { section, tableOr } from './section.js';

const HELD: Column<HeldLock>[] = [
  { title: 'LOCK', cell: lockName },
  { title: 'HOLDER', cell: (lock) => holderName(lock.holder) },
  { title: 'WAITING', cell: (lock) => holderList(lock.waiters) },
];

const CONTENDED: Column<LocksReport['contended'][number]>[] = [
  { title: 'LOCK', cell: lockName },
  { title: 'WAITS', cell: (lock) => formatCount(lock.waits), align: 'right' },
  { title: 'TAKEOVERS', cell: (lock) => formatCount(lock.takeovers), align: 'right' },
];

const NAMED: Column<NamedLockReport>[] = [
  { title: 'NAME', cell: (lock) => lock.name },
  { title: 'STATE', cell: (lock) => lock.state },
  { title: 'USE', cell: (lock) => (lock.inUse ? 'held' : 'idle') },
  { title: 'TOKEN', cell: (lock) => String(lock.token), align: 'right' },
  { title: 'OWNER', cell: (lock) => (lock.owner ? holderName(lock.owner) : '-') },
  { title: 'WAITING', cell: (lock) => holderList(lock.queue) },
];

export function locksLines({ locks, namedLocks }: Pick<Inspection, 'locks' | 'namedLocks'>): string[] {
  return [
    ...section('Engine locks held now', tableOr('None.', locks.held, HELD)),
    ...section('Engine locks most waited for', tableOr('None.', locks.contended, CONTENDED)),
    ...section('Named locks', tableOr('None.', namedLocks, NAMED)),
  ].slice(1);
}

function lockName({ kind, index }: { kind: LockKind; index: number }): string {
  if (kind === 'bucket') return `stripe ${index}`;
  return kind === 'zone' ? `zone ${index}` : kind;
}

export function holderName({ slot, pid, thread, title, alive }: Holder): string {
  const who = pid === 0 ? `slot ${slot}` : `pid ${pid}${thread === 0 ? '' : ` thread ${thread}`}`;
  const notes = [title, alive ? '' : 'dead'].filter((note) => note !== '');
  return notes.length > 0 ? `${who} (${notes.join(', ')})` : who;
}

function holderList(holders: Holder[]): string {
  return holders.map(holderName).join(', ') || '-';
}
