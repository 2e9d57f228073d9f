import { formatCount, formatLockName, NONE } from '../../format/index.js';
import { count, duration, percent, rate } from '../../format/narrow.js';
import { LONG_HOLD_MS } from '../../sample/diagnose.js';
import { matchesFilter } from '../../sample/filter.js';
import type { NamedLock, SeenLock, Snapshot } from '../../sample/snapshot.js';
import { bar } from '../draw/charts.js';
import { beside, labelled, panel, type Size } from '../draw/layout.js';
import { faint, joinFitting, type Line, line, span, type Text } from '../draw/line.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { holderOf, waitersOf } from './cells.js';
import { namesOf, type Order, type Page, type PageProps, sorted } from './view.js';

type HolderShare = Snapshot['locks']['holders'][number];
type Contended = Snapshot['locks']['contended'][number];

const LOCK_NAME_WIDTH = 'bucket lock 65535'.length;

function heldFor({ heldMs }: SeenLock): Text {
  if (heldMs === undefined) return faint('brief');
  return heldMs < 1 ? 'now' : span(duration(heldMs), heldMs >= LONG_HOLD_MS ? 'bad' : 'plain');
}

const SEEN_COLUMNS: Column<SeenLock>[] = [
  { title: 'lock', width: LOCK_NAME_WIDTH, cell: formatLockName },
  {
    title: 'holder',
    width: 14,
    grow: 1,
    cell: (lock) => line(lock.stopped ? span('stopped ', 'bad') : '', holderOf(lock.holder)),
  },
  numberColumn('held', 6, heldFor),
  { title: '', width: 28, grow: 1, dropRank: 3, cell: ({ share }, width) => bar(share, width, 'accent') },
  numberColumn('share', 6, (lock) => percent(lock.share), 1),
  { title: 'waiters', width: 12, grow: 1, dropRank: 2, cell: (lock) => waitersOf(lock.waiters) },
];

const HOLDER_COLUMNS: Column<HolderShare>[] = [
  { title: 'holder', width: 22, grow: 1, cell: ({ holder }) => holderOf(holder) },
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
  { title: 'owner', width: 12, grow: 2, cell: ({ owner }) => holderOf(owner) },
  { title: 'queue', width: 10, grow: 1, cell: ({ queue }) => waitersOf(queue) },
  numberColumn('token', 17, ({ token }) => faint(String(token)), 1),
];

const ORDERS: Order<NamedLock>[] = [
  ['queue', (a, b): number => b.queue.length - a.queue.length || Number(b.inUse) - Number(a.inUse)],
  ['name', (a, b): number => a.name.localeCompare(b.name)],
];

function totals({ stats, rates }: Snapshot, width: number): Line {
  const alarming = (amount: number): Text => span(count(amount), amount > 0 ? 'warning' : 'strong');
  const facts = [
    labelled('waits/s', rate(rates?.lockWaits)),
    labelled('timeouts', alarming(stats.lockTimeouts)),
    labelled('takeovers', alarming(stats.recoveries)),
  ];
  return joinFitting(facts, '  ', width);
}

/** The engine locks that were found held. */
export function locksSummary(snapshot: Snapshot, size: Size): Line[] {
  const { seen, looks } = snapshot.locks;
  const heading = {
    title: 'Locks',
    note: `sampled in ${formatCount(looks)} looks`,
    footer: totals(snapshot, size.width - 6),
  };
  return panel(heading, size, (inner) =>
    table({ columns: SEEN_COLUMNS, rows: seen, empty: 'No lock was seen held.' }, inner),
  );
}

function namedOf({ snapshot, sort, filter }: PageProps): NamedLock[] {
  const named = snapshot.namedLocks.filter(({ name }) => matchesFilter(name, filter));
  return sorted(named, ORDERS, sort);
}

function namedPanel(props: PageProps, rows: NamedLock[], size: Size): Line[] {
  const { rates } = props.snapshot;
  const note =
    `grants/s ${rate(rates?.lockGrants)}  cached/s ${rate(rates?.lockCacheHits)}` +
    `  revokes/s ${rate(rates?.lockRevokes)}`;
  const empty = props.filter === '' ? 'No named locks.' : 'No named lock matches the filter.';
  return panel({ title: 'Named locks', note, footer: position(props.cursor, rows.length) }, size, (inner) =>
    table({ columns: NAMED_COLUMNS, rows, cursor: props.cursor, empty }, inner),
  );
}

export const locksView: Page = {
  sorts: namesOf(ORDERS),
  filters: true,
  links: (props) => namedOf(props).map(() => undefined),
  draw(props, { width, height }) {
    const { holders, contended } = props.snapshot.locks;
    const named = namedOf(props);
    const namedHeight = named.length === 0 ? 3 : Math.max(4, Math.floor(height / 3));
    const middle = { width: Math.ceil(width / 2), height: Math.floor((height - namedHeight) / 2) };
    return [
      ...locksSummary(props.snapshot, { width, height: height - namedHeight - middle.height }),
      ...beside(
        panel({ title: 'Holders', note: 'time holding any lock' }, middle, (inner) =>
          table({ columns: HOLDER_COLUMNS, rows: holders, empty: 'Nobody was seen holding one.' }, inner),
        ),
        panel(
          { title: 'Most contended', note: 'lifetime' },
          { ...middle, width: width - middle.width },
          (inner) =>
            table({ columns: CONTENDED_COLUMNS, rows: contended, empty: 'Nobody has had to wait.' }, inner),
        ),
      ),
      ...namedPanel(props, named, { width, height: namedHeight }),
    ];
  },
};
