import type { ChunkReport } from '@shmcache/core';
import { Box } from 'ink';
import type { ComponentType, ReactNode } from 'react';
import { isInParts, NONE } from '../../format/index.js';
import { bytes, count, percent, rate } from '../../format/narrow.js';
import { getsOf } from '../../sample/counters.js';
import { matchesFilter } from '../../sample/filter.js';
import type { Keys, Snapshot } from '../../sample/snapshot.js';
import { bar } from '../draw/charts.js';
import { faint, line, span, type Text } from '../draw/line.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { heatOf, keyOf, ttlOf } from './cells.js';
import { groupByPrefix, memoryOf, type PrefixGroup } from './prefixes.js';
import type { Link, Page, PageProps } from './view.js';

const SIDE_BY_SIDE_WIDTH = 119;

interface ListProps {
  snapshot: Snapshot;
  title: Text;
  filter: string;
  cursor?: number | undefined;
}

/** One of the view's three lists. */
interface KeyList {
  title: string;
  Component: ComponentType<ListProps>;
  links(keys: Keys, filter: string): (Link | undefined)[];
}

const matching = <Row extends { key: string }>(rows: Row[], filter: string): Row[] =>
  rows.filter(({ key }) => matchesFilter(key, filter));
const entryLink = ({ key }: { key: string }): Link => ({ kind: 'entry', key });

function nothingFound({ keys, stats }: Snapshot, filter: string): string {
  if (stats.entries === 0) return 'The cache is empty.';
  if (filter === '') return 'This sample found no entry.';
  return keys.scale > 1 ? 'No sampled key matches the filter.' : 'No key matches the filter.';
}

export function HotKeys({
  snapshot: { keys, rates },
  title,
  filter,
  cursor,
  flexGrow = 1,
}: ListProps & { flexGrow?: number }): ReactNode {
  const rows = matching(keys.hottest, filter);
  const peak = keys.hottest[0]?.share ?? 1;
  const columns: Column<Keys['hottest'][number]>[] = [
    { title: 'key', width: 22, grow: 1, cell: ({ key }) => keyOf(key) },
    {
      title: '',
      chart: true,
      width: 6,
      grow: 1,
      dropRank: 1,
      cell: ({ share }, width) => bar(share / peak, width, 'accent'),
    },
    numberColumn('share', 5, ({ share }) => percent(share)),
    numberColumn('~gets/s', 7, ({ share }) => rate(rates && share * getsOf(rates))),
    numberColumn('value', 8, ({ entry }) => (entry ? bytes(entry.bytes) : span('absent', 'warning'))),
    numberColumn('ttl', 7, ({ entry }) => (entry ? ttlOf(entry) : NONE), 2),
  ];
  const none = keys.hottest.length === 0 ? 'No gets have been sampled.' : 'No hot key matches the filter.';
  const empty = cursor === undefined ? none : `${none} Press s for the other lists.`;
  return (
    <Panel
      title={title}
      flexGrow={flexGrow}
      note="~ from sampled gets"
      footers={[position(cursor, rows.length)]}
    >
      <Table columns={columns} rows={rows} cursor={cursor} empty={empty} />
    </Panel>
  );
}

const LARGEST_COLUMNS: Column<ChunkReport>[] = [
  { title: 'key', width: 16, grow: 1, cell: ({ key }) => keyOf(key) },
  numberColumn('value', 8, (entry) => bytes(entry.bytes)),
  { title: 'type', width: 10, dropRank: 1, cell: ({ type }) => type ?? NONE },
  numberColumn('ttl', 7, ttlOf),
  numberColumn('heat', 4, heatOf),
  numberColumn('zone', 5, (entry) => (isInParts(entry) ? 'parts' : String(entry.zone)), 2),
];

function Largest({ snapshot, title, filter, cursor }: ListProps): ReactNode {
  const rows = matching(snapshot.keys.largest, filter);
  const note = snapshot.keys.scale > 1 ? 'of those sampled so far' : 'of all entries';
  return (
    <Panel title={title} note={note} footers={[position(cursor, rows.length)]}>
      <Table columns={LARGEST_COLUMNS} rows={rows} cursor={cursor} empty={nothingFound(snapshot, filter)} />
    </Panel>
  );
}

function ByPrefix({ snapshot, title, filter, cursor }: ListProps): ReactNode {
  const { keys } = snapshot;
  const rows = groupByPrefix(keys, filter);
  const all = keys.scale * keys.sample.reduce((sum, entry) => sum + memoryOf(entry), 0);
  const about = keys.scale > 1 ? '~' : '';
  const columns: Column<PrefixGroup>[] = [
    { title: 'prefix', width: 14, grow: 1, cell: ({ prefix }) => prefix || faint('(none)') },
    {
      title: '',
      chart: true,
      width: 6,
      grow: 1,
      dropRank: 1,
      cell: (group, width) => bar(group.bytes / all, width, 'accent'),
    },
    numberColumn('share', 5, (group) => percent(group.bytes / all)),
    numberColumn('memory', 9, (group) => about + bytes(group.bytes)),
    numberColumn('entries', 7, (group) => about + count(group.entries)),
    numberColumn('mean', 8, (group) => bytes(group.bytes / group.entries), 2),
  ];
  const note = about ? `~ estimated from ${count(keys.sample.length)} entries` : 'of all entries';
  return (
    <Panel title={title} note={note} footers={[position(cursor, rows.length)]}>
      <Table columns={columns} rows={rows} cursor={cursor} empty={nothingFound(snapshot, filter)} />
    </Panel>
  );
}

const LISTS: KeyList[] = [
  {
    title: 'Hottest',
    Component: HotKeys,
    links: (keys, filter) => matching(keys.hottest, filter).map(entryLink),
  },
  {
    title: 'Largest',
    Component: Largest,
    links: (keys, filter) => matching(keys.largest, filter).map(entryLink),
  },
  {
    title: 'By prefix',
    Component: ByPrefix,
    links: (keys, filter) =>
      groupByPrefix(keys, filter).map(({ prefix }) =>
        prefix ? { kind: 'filter', text: prefix } : undefined,
      ),
  },
];

/** The title of a list that is shown alone names the others too. */
function titleAmongOthers(shown: number): Text {
  return LISTS.flatMap(({ title }, index) =>
    line(index === 0 ? '' : faint(' · '), index === shown ? span(`[${title}]`, 'title') : faint(title)),
  );
}

function KeyLists({ snapshot, sort, filter, cursor, size }: PageProps): ReactNode {
  const isWide = size.width >= SIDE_BY_SIDE_WIDTH;
  // In a printed frame nobody can press a key to see the other lists.
  const showsAll = isWide || cursor === undefined;
  const lists = LISTS.map(({ title, Component }, index) => (
    <Component
      key={title}
      snapshot={snapshot}
      title={showsAll ? title : titleAmongOthers(index)}
      filter={filter}
      cursor={index === sort ? cursor : undefined}
    />
  ));
  if (!isWide) return showsAll ? lists : lists[sort];
  return (
    <Box flexGrow={1}>
      {lists[0]}
      <Box width={Math.floor(size.width / 2)} flexDirection="column">
        {lists.slice(1)}
      </Box>
    </Box>
  );
}

export const keysView: Page = {
  Component: KeyLists,
  sorts: LISTS.map(({ title }) => title.toLowerCase()),
  filters: true,
  opens: 'open',
  links: ({ snapshot, sort, filter }) => LISTS[sort]?.links(snapshot.keys, filter) ?? [],
};
