import { Box } from 'ink';
import type { ReactNode } from 'react';
import { formatCount, formatLockName, NONE } from '../../format/index.js';
import { count, duration, percent, rate } from '../../format/narrow.js';
import { matchesFilter } from '../../sample/filter.js';
import type { NamedLock, SeenLock, Snapshot } from '../../sample/snapshot.js';
import { LONG_HOLD_MS } from '../../sample/verdict/locks.js';
import { bar } from '../draw/charts.js';
import { faint, labelled, line, span, type Text } from '../draw/line.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { alarming, holderOf, waitersOf } from './cells.js';
import { namesOf, type Order, type Page, type PageData, type PageProps, sorted } from './view.js';

type HolderShare = Snapshot['locks']['holders'][number];
type Contended = Snapshot['locks']['contended'][number];

const LOCK_NAME_WIDTH = 'bucket lock 65535'.length;

function heldFor({ heldMs }: SeenLock): Text {
  if (heldMs === undefined) return faint('brief');
  return heldMs < 1 ? 'now' : span(duration(heldMs), heldMs >= LONG_HOLD_MS ? 'bad' : 'plain');
}

function holderOfLock({ holder, stopped }: SeenLock, width: number): Text {
  const state = span(stopped ? 'stopped ' : '', 'bad');
  return line(state, holderOf(holder, width - state.width));
}

const SHARE_BAR: Column<SeenLock> = {
  title: '',
  width: 18,
  grow: 1,
  dropRank: 3,
  cell: ({ share }, width) => bar(share, width, 'accent'),
};

const SEEN_COLUMNS: Column<SeenLock>[] = [
  { title: 'lock', width: LOCK_NAME_WIDTH, cell: formatLockName },
  { title: 'holder', width: 14, grow: 6, cell: holderOfLock },
  numberColumn('held', 6, heldFor),
  SHARE_BAR,
  numberColumn('share', 5, (lock) => percent(lock.share), 1),
  { title: 'waiters', width: 12, grow: 1, dropRank: 2, cell: (lock) => waitersOf(lock.waiters) },
];

const HOLDER_COLUMNS: Column<HolderShare>[] = [
  { title: 'holder', width: 22, grow: 1, cell: ({ holder }, width) => holderOf(holder, width) },
  { title: '', width: 6, grow: 2, dropRank: 1, cell: ({ share }, width) => bar(share, width, 'accent') },
  numberColumn('share', 5, ({ share }) => percent(share)),
];

const CONTENDED_COLUMNS: Column<Contended>[] = [
  { title: 'lock', width: LOCK_NAME_WIDTH, grow: 1, cell: formatLockName },
  numberColumn('waits', 5, ({ waits }) => count(waits)),
  numberColumn(
    'takeovers',
    9,
    ({ takeovers }) => (takeovers > 0 ? span(count(takeovers), 'warning') : faint(NONE)),
    1,
  ),
];

function useOf({ state, inUse, blockedMs }: NamedLock): Text {
  if (state === 'FREE') return '';
  if (!inUse) return faint('idle');
  return blockedMs > 0 ? span(duration(blockedMs), 'warning') : 'in use';
}

const NAMED_COLUMNS: Column<NamedLock>[] = [
  { title: 'name', width: 12, grow: 2, cell: ({ name }) => name },
  { title: 'state', width: 8, cell: ({ state }) => span(state, state === 'REVOKING' ? 'warning' : 'plain') },
  { title: 'use', width: 6, cell: useOf },
  { title: 'owner', width: 12, grow: 2, cell: ({ owner }, width) => holderOf(owner, width) },
  { title: 'queue', width: 10, grow: 1, cell: ({ queue }) => waitersOf(queue) },
  numberColumn('token', 17, ({ token }) => faint(String(token)), 1),
];

const ORDERS: Order<NamedLock>[] = [
  ['queue', (a, b): number => b.queue.length - a.queue.length || Number(b.inUse) - Number(a.inUse)],
  ['name', (a, b): number => a.name.localeCompare(b.name)],
];

export interface LocksPanelProps {
  snapshot: Snapshot;
  /** Without them, a low panel has room for one more lock. */
  titles?: boolean;
  /** Without them, a narrow panel has room for the holders' titles. */
  bars?: boolean;
}

/** The engine locks that were found held. */
export function LocksPanel({ snapshot, titles, bars = true }: LocksPanelProps): ReactNode {
  const columns = SEEN_COLUMNS.filter((column) => bars || column !== SHARE_BAR);
  const { locks, stats, rates } = snapshot;
  const totals = [
    labelled('waits/s', rate(rates?.lockWaits)),
    labelled('timeouts', alarming(stats.lockTimeouts)),
    labelled('takeovers', alarming(stats.recoveries)),
  ];
  return (
    <Panel title="Locks" note={`sampled in ${formatCount(locks.looks)} looks`} footers={totals}>
      <Table columns={columns} rows={locks.seen} titles={titles} empty="No lock was seen held." />
    </Panel>
  );
}

function namedOf({ snapshot, sort, filter }: PageData): NamedLock[] {
  const named = snapshot.namedLocks.filter(({ name }) => matchesFilter(name, filter));
  return sorted(named, ORDERS, sort);
}

function NamedLocks(props: PageProps): ReactNode {
  const {
    snapshot: { rates },
    filter,
    cursor,
    size,
  } = props;
  const rows = namedOf(props);
  const note =
    `grants/s ${rate(rates?.lockGrants)}  cached/s ${rate(rates?.lockCacheHits)}` +
    `  revokes/s ${rate(rates?.lockRevokes)}`;
  const empty = filter === '' ? 'No named locks.' : 'No named lock matches the filter.';
  const height = rows.length === 0 ? 3 : Math.max(4, Math.floor(size.height / 3));
  return (
    <Panel title="Named locks" note={note} footers={[position(cursor, rows.length)]} height={height}>
      <Table columns={NAMED_COLUMNS} rows={rows} cursor={cursor} empty={empty} />
    </Panel>
  );
}

function Locks(props: PageProps): ReactNode {
  const { holders, contended } = props.snapshot.locks;
  return (
    <>
      <LocksPanel snapshot={props.snapshot} />
      <Box flexGrow={1} flexBasis={0}>
        <Panel title="Holders" note="time holding any lock" width={Math.ceil(props.size.width / 2)}>
          <Table columns={HOLDER_COLUMNS} rows={holders} empty="Nobody was seen holding one." />
        </Panel>
        <Panel title="Most contended" note="lifetime">
          <Table columns={CONTENDED_COLUMNS} rows={contended} empty="Nobody has had to wait." />
        </Panel>
      </Box>
      <NamedLocks {...props} />
    </>
  );
}

export const locksView: Page = {
  Component: Locks,
  sorts: namesOf(ORDERS),
  filters: true,
  links: (data) => namedOf(data).map(() => undefined),
};
