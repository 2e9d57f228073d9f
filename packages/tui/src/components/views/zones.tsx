import type { ZoneSummary } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
import { bytes, count, duration, percent } from '../../format/narrow.js';
import { spaceBar, totalBytes } from '../draw/charts.js';
import { line, span } from '../draw/line.js';
import { OLDEST_MARK, OPEN_MARK, queueStyle } from '../draw/ring.js';
import { clamp } from '../draw/size.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { RingPanel } from './ring-panel.js';
import { namesOf, type Order, type Page, type PageData, type PageProps, sorted } from './view.js';

const MIN_LIST_WIDTH = 41;
const FREE_LAST = { probation: 0, main: 1, free: 2 };
const ORDERS: Order<ZoneSummary>[] = [
  ['newest', (a, b): number => FREE_LAST[a.queue] - FREE_LAST[b.queue] || b.serial - a.serial],
  ['number', (a, b): number => a.index - b.index],
  ['dead', (a, b): number => b.deadBytes - a.deadBytes],
  ['live', (a, b): number => b.liveBytes - a.liveBytes],
];

export function roleOf(zone: ZoneSummary): string {
  const roles = [zone.sealed && 'reclaiming', zone.open && 'open', zone.oldest && 'oldest'];
  return roles.filter(Boolean).join(', ');
}

function columnsAt(takenAt: number): Column<ZoneSummary>[] {
  const share = (part: number, zone: ZoneSummary): string => percent(part / totalBytes(zone));
  return [
    numberColumn('zone', 5, (zone) => String(zone.index)),
    { title: 'queue', width: 9, cell: (zone) => span(zone.queue, queueStyle(zone.queue)) },
    { title: '', width: 2, cell: (zone) => line(zone.open ? OPEN_MARK : '', zone.oldest ? OLDEST_MARK : '') },
    {
      title: 'space',
      chart: true,
      width: 8,
      grow: 1,
      cell: (zone, width) => spaceBar(zone, width, queueStyle(zone.queue)),
    },
    numberColumn('live', 5, (zone) => share(zone.liveBytes, zone)),
    numberColumn('dead', 5, (zone) => share(zone.deadBytes, zone), 2),
    numberColumn('free', 5, (zone) => share(zone.freeBytes, zone), 4),
    numberColumn('entries', 7, (zone) => count(zone.entries), 3),
    numberColumn('age', 6, ({ openedAt }) => duration(openedAt && takenAt - openedAt), 1),
  ];
}

const rowsOf = ({ snapshot, sort }: PageData): ZoneSummary[] => sorted(snapshot.zones, ORDERS, sort);

function Zones(props: PageProps): ReactNode {
  const { snapshot, cursor, size } = props;
  const rows = rowsOf(props);
  const selected = cursor === undefined ? undefined : rows[clamp(cursor, 0, rows.length - 1)];
  const ringWidth = Math.min(2 * size.height, Math.floor(size.width / 2), size.width - MIN_LIST_WIDTH);
  const { zoneSize, policy, evictionAge } = snapshot.segment;
  const facts = [
    position(cursor, rows.length),
    evictionAge !== undefined && `evicting after ${duration(evictionAge)}`,
  ];
  return (
    <Box flexGrow={1}>
      <RingPanel snapshot={snapshot} size={{ ...size, width: ringWidth }} selected={selected} />
      <Panel
        title="Zones"
        note={`${bytes(zoneSize)} each, ${policy}`}
        footers={[facts.filter(Boolean).join(' · ')]}
      >
        <Table columns={columnsAt(snapshot.takenAt)} rows={rows} cursor={cursor} empty="No zones." />
      </Panel>
    </Box>
  );
}

export const zonesView: Page = {
  Component: Zones,
  sorts: namesOf(ORDERS),
  opens: 'chunks',
  links: (data) => rowsOf(data).map(({ index }) => ({ kind: 'zone', index })),
};
