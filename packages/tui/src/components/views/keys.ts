import type { ChunkReport } from '@shmcache/core';
import { NONE } from '../../format/index.js';
import { bytes, count, percent, rate } from '../../format/narrow.js';
import { getsOf } from '../../sample/counters.js';
import { matchesFilter } from '../../sample/filter.js';
import type { Keys, Snapshot } from '../../sample/snapshot.js';
import { bar } from '../draw/charts.js';
import { beside, panel, type Size } from '../draw/layout.js';
import { faint, type Line, line, span, type Text } from '../draw/line.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { heatOf, keyOf, ttlOf } from './cells.js';
import type { Link, Page, PageProps } from './view.js';

export interface PrefixGroup {
  /** Empty for the keys that have none. */
  prefix: string;
  entries: number;
  bytes: number;
}

/** One of the view's three lists. */
interface KeyList {
  name: string;
  links(snapshot: Snapshot, filter: string): (Link | undefined)[];
  draw(
    snapshot: Snapshot,
    list: { title: Text; filter: string; cursor?: number | undefined },
    size: Size,
  ): Line[];
}

/** Up to the first separator; where `filter` starts the key, up to the first one after that. */
function prefixOf(key: string, filter: string): string {
  const from = key.startsWith(filter) ? filter.length : 0;
  const separator = key.slice(from + 1).search(/[:/.|_#-]/);
  return key.slice(0, separator < 0 ? from : from + separator + 2);
}

export function groupByPrefix({ sample, scale }: Keys, filter: string): PrefixGroup[] {
  const groups = new Map<string, PrefixGroup>();
  for (const { key, allocatedBytes } of sample) {
    if (!matchesFilter(key, filter)) continue;
    const prefix = prefixOf(key, filter);
    const group = groups.get(prefix) ?? { prefix, entries: 0, bytes: 0 };
    group.entries += scale;
    group.bytes += allocatedBytes * scale;
    groups.set(prefix, group);
  }
  return [...groups.values()].sort((a, b) => b.bytes - a.bytes);
}

const matching = <Row extends { key: string }>(rows: Row[], filter: string): Row[] =>
  rows.filter(({ key }) => matchesFilter(key, filter));
const entryLink = ({ key }: { key: string }): Link => ({ kind: 'entry', key });

function nothingFound({ keys, stats }: Snapshot, filter: string): string {
  if (stats.entries === 0) return 'The cache is empty.';
  if (filter === '') return 'This sample found no entry.';
  return keys.scale > 1 ? 'No sampled key matches the filter.' : 'No key matches the filter.';
}

const hottest: KeyList = {
  name: 'hottest',
  links: ({ keys }, filter) => matching(keys.hottest, filter).map(entryLink),
  draw({ keys, rates }, { title, filter, cursor }, size) {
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
    return panel(
      { title, note: '~ from sampled gets', footer: position(cursor, rows.length) },
      size,
      (inner) => table({ columns, rows, cursor, empty }, inner),
    );
  },
};

const LARGEST_COLUMNS: Column<ChunkReport>[] = [
  { title: 'key', width: 16, grow: 1, cell: ({ key }) => keyOf(key) },
  numberColumn('value', 8, (entry) => bytes(entry.bytes)),
  { title: 'type', width: 10, dropRank: 1, cell: ({ type }) => type ?? NONE },
  numberColumn('ttl', 7, ttlOf),
  numberColumn('heat', 4, heatOf),
  numberColumn('zone', 5, ({ zone }) => String(zone), 2),
];

const largest: KeyList = {
  name: 'largest',
  links: ({ keys }, filter) => matching(keys.largest, filter).map(entryLink),
  draw(snapshot, { title, filter, cursor }, size) {
    const rows = matching(snapshot.keys.largest, filter);
    const note = snapshot.keys.scale > 1 ? 'of those sampled so far' : 'of all entries';
    return panel({ title, note, footer: position(cursor, rows.length) }, size, (inner) =>
      table({ columns: LARGEST_COLUMNS, rows, cursor, empty: nothingFound(snapshot, filter) }, inner),
    );
  },
};

const byPrefix: KeyList = {
  name: 'by prefix',
  links: ({ keys }, filter) =>
    groupByPrefix(keys, filter).map(({ prefix }) => (prefix ? { kind: 'filter', text: prefix } : undefined)),
  draw(snapshot, { title, filter, cursor }, size) {
    const { keys } = snapshot;
    const rows = groupByPrefix(keys, filter);
    const all = keys.scale * keys.sample.reduce((sum, entry) => sum + entry.allocatedBytes, 0);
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
    return panel({ title, note, footer: position(cursor, rows.length) }, size, (inner) =>
      table({ columns, rows, cursor, empty: nothingFound(snapshot, filter) }, inner),
    );
  },
};

const SIDE_BY_SIDE_WIDTH = 120;
const LISTS = [hottest, largest, byPrefix];
const titleOf = ({ name }: KeyList): string => name.charAt(0).toUpperCase() + name.slice(1);

export function hotKeysSummary(snapshot: Snapshot, size: Size): Line[] {
  return hottest.draw(snapshot, { title: 'Hot keys', filter: '' }, size);
}

/** One list, under a title that names the others too. */
function drawOne({ snapshot, sort, filter, cursor }: PageProps, size: Size): Line[] {
  const titles = LISTS.map((list, index) =>
    index === sort ? span(`[${titleOf(list)}]`, 'title') : faint(titleOf(list)),
  );
  const title = titles.flatMap((part, index) => line(index === 0 ? '' : faint(' · '), part));
  return (LISTS[sort] ?? hottest).draw(snapshot, { title, filter, cursor }, size);
}

function drawAll({ snapshot, sort, filter, cursor }: PageProps, { width, height }: Size): Line[] {
  const draw = (list: KeyList, size: Size): Line[] =>
    list.draw(
      snapshot,
      { title: titleOf(list), filter, cursor: list === LISTS[sort] ? cursor : undefined },
      size,
    );
  if (width < SIDE_BY_SIDE_WIDTH)
    return LISTS.flatMap((list) => draw(list, { width, height: Math.floor(height / 3) }));
  const upper = { width: Math.floor(width / 2), height: Math.ceil(height / 2) };
  return beside(draw(hottest, { width: width - upper.width, height }), [
    ...draw(largest, upper),
    ...draw(byPrefix, { ...upper, height: height - upper.height }),
  ]);
}

export const keysView: Page = {
  sorts: LISTS.map(({ name }) => name),
  filters: true,
  opens: 'open',
  links: ({ snapshot, sort, filter }) => (LISTS[sort] ?? hottest).links(snapshot, filter),
  // In a printed frame nobody can press a key to see the other lists.
  draw: (props, size) =>
    size.width >= SIDE_BY_SIDE_WIDTH || props.cursor === undefined
      ? drawAll(props, size)
      : drawOne(props, size),
};
