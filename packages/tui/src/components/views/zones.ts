import type { ZoneSummary } from '@shmcache/core';
import { countOf, formatCount, formatPercent } from '../../format/index.js';
import { bytes, count, duration, percent, rate } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { spaceBar, totalBytes } from '../draw/charts.js';
import { beside, block, clamp, panel, type Size } from '../draw/layout.js';
import { faint, fit, type Line, line, span, strong, type Text } from '../draw/line.js';
import { drawRing, OLDEST_MARK, OPEN_MARK, queueStyle, zonesPerSector } from '../draw/ring.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { SPACE_LEGEND } from './cells.js';
import { namesOf, type Order, type Page, type PageProps, sorted } from './view.js';

const FREE_LAST = { probation: 0, main: 1, free: 2 };
const ORDERS: Order<ZoneSummary>[] = [
  ['newest', (a, b): number => FREE_LAST[a.queue] - FREE_LAST[b.queue] || b.serial - a.serial],
  ['number', (a, b): number => a.index - b.index],
  ['dead', (a, b): number => b.deadBytes - a.deadBytes],
  ['live', (a, b): number => b.liveBytes - a.liveBytes],
];

const MARK_LEGEND = line(OPEN_MARK, faint(' open '), OLDEST_MARK, faint(' oldest'));
const QUEUE_LEGEND = line(span('p', 'probation'), faint(' probation '), span('m', 'main'), faint(' main'));

export function roleOf(zone: ZoneSummary): string {
  const roles = [zone.sealed && 'reclaiming', zone.open && 'open', zone.oldest && 'oldest'];
  return roles.filter(Boolean).join(', ');
}

function hubOf({ stats, rates }: Snapshot, width: number): Text[] {
  const { live, dead, free } = stats.bytes;
  const share = (part: number): string => formatPercent(part / (live + dead + free || 1), 0);
  if (width < 10) return [strong(share(live)), faint('live')];
  const pace = rate(rates?.reclaims);
  const unit = `${pace} zones/s`.length <= width ? ' zones/s' : ' z/s';
  const turning = rates?.reclaims ? [line(strong(pace), faint(unit))] : [];
  const row = (part: number, name: string): Line => line(strong(share(part).padStart(4)), faint(` ${name} `));
  return [row(live, 'live'), row(dead, 'dead'), row(free, 'free'), ...turning];
}

/** The ring, with as much legend as there is room for. */
export function ringPanel(snapshot: Snapshot, size: Size, selected?: ZoneSummary): Line[] {
  const { zones, segment } = snapshot;
  const legend =
    size.height < 16
      ? []
      : size.width >= 46
        ? [line(MARK_LEGEND, '  ', QUEUE_LEGEND)]
        : [MARK_LEGEND, QUEUE_LEGEND];
  const area = { width: size.width - 4, height: size.height - 2 - legend.length };
  const perSector = zonesPerSector(zones.length, area);
  const grouping = perSector > 1 && size.width >= 36 ? `, ${formatCount(perSector)} a sector` : '';
  const ring = {
    zones,
    turn: snapshot.ringTurn,
    selected: selected && zones.indexOf(selected),
    hub: (width: number): Text[] => hubOf(snapshot, width),
  };
  const note = `${countOf(segment.zones, 'zone')}${grouping}`;
  return panel({ title: 'Ring', note, footer: SPACE_LEGEND }, size, () => [
    ...block(drawRing(ring, area), area),
    ...legend.map((text) => fit(text, area.width, 'centre')),
  ]);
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

const rowsOf = ({ snapshot, sort }: PageProps): ZoneSummary[] => sorted(snapshot.zones, ORDERS, sort);

export const zonesView: Page = {
  sorts: namesOf(ORDERS),
  opens: 'chunks',
  links: (props) => rowsOf(props).map(({ index }) => ({ kind: 'zone', index })),
  draw(props, size) {
    const { snapshot, cursor } = props;
    const rows = rowsOf(props);
    const selected = cursor === undefined ? undefined : rows[clamp(cursor, 0, rows.length - 1)];
    const ringWidth = Math.min(2 * size.height, Math.floor(size.width / 2), size.width - 42);
    const { zoneSize, policy, evictionAge } = snapshot.segment;
    const heading = {
      title: 'Zones',
      note: `${bytes(zoneSize)} each, ${policy}`,
      footer: [
        position(cursor, rows.length),
        evictionAge !== undefined && `evicting after ${duration(evictionAge)}`,
      ]
        .filter(Boolean)
        .join(' · '),
    };
    return beside(
      ringPanel(snapshot, { ...size, width: ringWidth }, selected),
      panel(heading, { ...size, width: size.width - ringWidth }, (inner) =>
        table({ columns: columnsAt(snapshot.takenAt), rows, cursor, empty: 'No zones.' }, inner),
      ),
    );
  },
};
