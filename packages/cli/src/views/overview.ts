// A whole segment at a glance.

import type {
  AttachmentReport,
  BucketsReport,
  HotKey,
  Inspection,
  SegmentReport,
  ShapesReport,
  TagsReport,
  ZoneSummary,
} from '@shmcache/core';
import { getsOf, hitRatioOf } from '@shmcache/tui/counters';
import {
  countOf,
  escapeControls,
  formatAge,
  formatBytes,
  formatCount,
  formatDuration,
  formatHolder,
  formatOffset,
  formatPercent,
} from '@shmcache/tui/format';
import { section, tableOr } from '../output/section.js';
import { type Column, formatFields, formatTable } from '../output/table.js';
import { zoneRoles } from './chunks.js';
import { locksLines } from './locks.js';
import { describeMigration } from './migration.js';

const BAR_WIDTH = 20;
/** Of a longer queue, this many zones are shown at each end. */
const ZONES_PER_QUEUE_END = 8;
const MAX_HOT_KEYS = 10;

/** A zone, or the sum of several. */
type ZoneRow = Pick<ZoneSummary, 'entries' | 'liveBytes' | 'deadBytes' | 'freeBytes' | 'queue'> & {
  label: string;
  age: string;
  roles: string[];
};

const ZONES: Column<ZoneRow>[] = [
  { title: 'ZONE', cell: (row) => row.label, align: 'right' },
  { title: 'QUEUE', cell: (row) => row.queue },
  { title: 'ENTRIES', cell: (row) => formatCount(row.entries), align: 'right' },
  {
    title: '# LIVE x DEAD . FREE',
    cell: (row) => fillBar(row.liveBytes, row.deadBytes, row.freeBytes, BAR_WIDTH),
  },
  { title: 'AGE', cell: (row) => row.age, align: 'right' },
  { title: '', cell: (row) => row.roles.join(', ') },
];

const ATTACHMENTS: Column<AttachmentReport>[] = [
  { title: 'SLOT', cell: (attachment) => String(attachment.slot), align: 'right' },
  { title: 'AGE', cell: (attachment) => formatAge(attachment.attachedAt), align: 'right' },
  { title: 'GETS', cell: ({ counters }) => formatCount(getsOf(counters)), align: 'right' },
  { title: 'HIT', cell: ({ counters }) => formatPercent(hitRatioOf(counters)), align: 'right' },
  { title: 'SETS', cell: ({ counters }) => formatCount(counters.sets), align: 'right' },
  { title: 'PROCESS', cell: (attachment) => formatHolder(attachment) },
];

const HOT_KEYS: Column<HotKey>[] = [
  { title: 'SHARE', cell: (hot) => formatPercent(hot.share), align: 'right' },
  { title: 'KEY', cell: (hot) => hot.key },
];

export function overviewLines(inspection: Inspection): string[] {
  const { segment, zones, buckets, attachments, hotKeys } = inspection;
  return [
    ...summary(inspection),
    ...section('Memory map', memoryMap(segment)),
    ...section('Zones, each queue from its oldest', formatTable(zoneRows(zones), ZONES)),
    ...section('Chains', chains(buckets)),
    '',
    ...locksLines(inspection),
    ...section('Attached for writing', tableOr('Nobody.', attachments, ATTACHMENTS)),
    ...section('Hot keys, from a sample of gets', tableOr('None.', hotKeys.slice(0, MAX_HOT_KEYS), HOT_KEYS)),
  ];
}

function summary({ segment, stats, shapes, tags, migration }: Inspection): string[] {
  const { live, dead, free, overhead } = stats.bytes;
  const memory = Object.entries({ live, dead, free, overhead }).map(
    ([state, bytes]) => `${formatBytes(bytes)} ${state}`,
  );
  return formatFields([
    ['segment', escapeControls(segment.path)],
    ['created', `${formatAge(segment.createdAt)} ago, in format ${segment.format}, with id ${segment.id}`],
    ['size', `${formatBytes(segment.size)}: ${memory.join(', ')}`],
    ['zones', `${formatCount(segment.zones)} of ${formatBytes(segment.zoneSize)}`],
    ['buckets', `${formatCount(segment.buckets)}, sharing ${countOf(segment.lockStripes, 'lock')}`],
    ['policy', `${segment.policy}, ${policyAtWork(segment, stats.refusals)}`],
    ['entries', formatCount(stats.entries)],
    ['shapes', shapeUsage(shapes)],
    ['tags', tagUsage(tags, stats.tagOverflows)],
    ...(migration ? [['migration', describeMigration(migration)]] : []),
  ]);
}

function policyAtWork({ policy, evictionAge }: SegmentReport, refusals: number): string {
  if (policy === 'none') return `so it never evicts; ${countOf(refusals, 'write')} refused as full`;
  return evictionAge === undefined
    ? 'nothing evicted yet'
    : `last evicted a zone aged ${formatDuration(evictionAge)}`;
}

function tagUsage({ remembered, capacity }: TagsReport, overflows: number): string {
  if (capacity === 0) return 'none in this format';
  const room = `room for ${formatCount(capacity)}`;
  return `${countOf(remembered, 'invalidation')} remembered, ${room}, ${formatCount(overflows)} forgotten`;
}

function shapeUsage({ count, usedBytes, capacityBytes, refusals }: ShapesReport): string {
  if (capacityBytes === 0) return 'none in this format';
  const room = `${formatBytes(usedBytes)} of ${formatBytes(capacityBytes)}`;
  return `${formatCount(count)} in ${room}, ${countOf(refusals, 'refusal')}`;
}

function memoryMap({ regions, size }: SegmentReport): string[] {
  return formatTable(regions, [
    { title: 'OFFSET', cell: (region) => formatOffset(region.offset), align: 'right' },
    { title: 'SIZE', cell: (region) => formatBytes(region.bytes), align: 'right' },
    { title: 'SHARE', cell: (region) => formatPercent(region.bytes / size), align: 'right' },
    { title: 'REGION', cell: (region) => region.name },
  ]);
}

/** A large segment has thousands of zones. The ends of its queues are where things happen. */
function zoneRows(zones: ZoneSummary[]): ZoneRow[] {
  return (['probation', 'main', 'free'] as const).flatMap((name) => {
    const queue = zones.filter((zone) => zone.queue === name).sort((a, b) => a.serial - b.serial);
    if (name === 'free' && queue.length > 1)
      return [sumOf(queue, name, `${formatCount(queue.length)} zones`)];
    if (queue.length <= 2 * ZONES_PER_QUEUE_END + 1) return queue.map(rowOf);
    const middle = queue.slice(ZONES_PER_QUEUE_END, -ZONES_PER_QUEUE_END);
    return [
      ...queue.slice(0, ZONES_PER_QUEUE_END).map(rowOf),
      sumOf(middle, name, `${formatCount(middle.length)} more`),
      ...queue.slice(-ZONES_PER_QUEUE_END).map(rowOf),
    ];
  });
}

function rowOf(zone: ZoneSummary): ZoneRow {
  return { ...zone, label: String(zone.index), age: formatAge(zone.openedAt), roles: zoneRoles(zone) };
}

function sumOf(zones: ZoneSummary[], queue: ZoneRow['queue'], label: string): ZoneRow {
  const total = (field: 'entries' | 'liveBytes' | 'deadBytes' | 'freeBytes'): number =>
    zones.reduce((sum, zone) => sum + zone[field], 0);
  const bytes = {
    liveBytes: total('liveBytes'),
    deadBytes: total('deadBytes'),
    freeBytes: total('freeBytes'),
  };
  return { ...bytes, entries: total('entries'), queue, label, age: '-', roles: [] };
}

function chains({ count, sampled, loadFactor, histogram, longest }: BucketsReport): string[] {
  const scope = sampled < count ? `a sample of ${formatCount(sampled)}` : `all ${formatCount(count)}`;
  const rows = histogram.map((buckets, length) => ({ buckets, length })).filter(({ buckets }) => buckets > 0);
  const tallest = Math.max(...histogram);
  const [first] = longest.filter(({ length }) => length > 0);
  return [
    `${loadFactor.toFixed(2)} entries a bucket on average. In ${scope} buckets:`,
    ...formatTable(rows, [
      { title: 'LENGTH', cell: (row) => String(row.length), align: 'right' },
      { title: 'BUCKETS', cell: (row) => formatCount(row.buckets), align: 'right' },
      { title: '', cell: (row) => '#'.repeat(Math.ceil((row.buckets / tallest) * 2 * BAR_WIDTH)) },
    ]),
    ...(first ? [`The longest is that of bucket ${first.bucket}.`] : []),
  ];
}

/** Live bytes as `#`, dead as `x` and free as `.`. Any live or dead bytes at all take a cell. */
function fillBar(live: number, dead: number, free: number, width: number): string {
  const cells = (bytes: number): number =>
    bytes > 0 ? Math.max(1, Math.round((bytes / (live + dead + free)) * width)) : 0;
  const deadCells = Math.min(cells(dead), live > 0 ? width - 1 : width);
  return ('#'.repeat(Math.min(cells(live), width - deadCells)) + 'x'.repeat(deadCells)).padEnd(width, '.');
}
