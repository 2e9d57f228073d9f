// One zone, one chain, or the way to one key.

import type {
  ChainReport,
  ChunkReport,
  Geometry,
  KeyLocation,
  ZoneReport,
  ZoneSummary,
} from '@shmcache/core';
import {
  countOf,
  formatAge,
  formatBytes,
  formatCount,
  formatDuration,
  formatLockName,
  formatOffset,
  formatPart,
  formatTags,
} from '@shmcache/tui/format';
import { section, tableOr } from '../output/section.js';
import { type Column, formatFields } from '../output/table.js';

export interface KeyPath extends KeyLocation {
  /** A `get` would hit. An expired key may still have a chunk. */
  found: boolean;
  chunk: ChunkReport | null;
  zone: ZoneSummary | null;
  /** Absent unless it is found, and has some. */
  tags?: string[] | undefined;
}

const CHUNK_COLUMNS: Column<ChunkReport>[] = [
  { title: 'OFFSET', cell: (chunk) => formatOffset(chunk.offset), align: 'right' },
  { title: 'STATE', cell: (chunk) => chunk.state },
  { title: 'TYPE', cell: (chunk) => chunk.type ?? '-' },
  { title: 'CHUNK', cell: (chunk) => formatBytes(chunk.allocatedBytes), align: 'right' },
  { title: 'VALUE', cell: (chunk) => (chunk.type ? formatBytes(chunk.bytes) : '-'), align: 'right' },
  {
    title: 'TTL',
    cell: (chunk) => (chunk.ttl !== undefined && chunk.ttl > 0 ? formatDuration(chunk.ttl) : '-'),
    align: 'right',
  },
  { title: 'HEAT', cell: (chunk) => String(chunk.heat), align: 'right' },
];
const KEY: Column<ChunkReport> = { title: 'KEY', cell: (chunk) => formatPart(chunk) + chunk.key };
const ZONE: Column<ChunkReport> = { title: 'ZONE', cell: (chunk) => String(chunk.zone), align: 'right' };
const BUCKET: Column<ChunkReport> = {
  title: 'BUCKET',
  cell: (chunk) => (chunk.state === 'dead' ? '-' : String(chunk.bucket)),
  align: 'right',
};

/** Such as `open`, or nothing for a zone in the middle of its queue. */
export function zoneRoles(zone: ZoneSummary): string[] {
  return (['open', 'oldest', 'sealed'] as const).filter((role) => zone[role]);
}

function zonePlace(zone: ZoneSummary): string {
  if (zone.queue === 'free') return 'free';
  return [`in the ${zone.queue} queue`, ...zoneRoles(zone), `opened ${formatAge(zone.openedAt)} ago`].join(
    ', ',
  );
}

export function zoneLines(zone: ZoneReport): string[] {
  const memory = `${formatBytes(zone.liveBytes)} live, ${formatBytes(zone.deadBytes)} dead, ${formatBytes(zone.freeBytes)} free`;
  return [
    ...formatFields([
      ['zone', `${zone.index}, ${zonePlace(zone)}`],
      ['entries', formatCount(zone.entries)],
      ['memory', memory],
    ]),
    ...section('Chunks, oldest first', tableOr('None.', zone.chunks, [...CHUNK_COLUMNS, BUCKET, KEY])),
  ];
}

export function chainLines(chain: ChainReport): string[] {
  return [
    `Bucket ${chain.bucket}, guarded by ${formatLockName({ kind: 'bucket', index: chain.stripe })}`,
    ...chainSection(chain),
  ];
}

function chainSection({ entries }: ChainReport): string[] {
  return section('Chain, from its head', tableOr('Empty.', entries, [...CHUNK_COLUMNS, ZONE, KEY]));
}

export function keyLines(path: KeyPath, geometry: Geometry): string[] {
  const { chunk, zone, entries } = path;
  const length = countOf(entries.length, 'entry', 'entries');
  const steps = [
    ['key', path.key],
    ['-> hash', path.hash],
    [
      '-> bucket',
      `${path.bucket} of ${formatCount(geometry.buckets)}, guarded by ${formatLockName({ kind: 'bucket', index: path.stripe })}`,
    ],
    [
      '-> chain',
      `${length}, ${chunk ? `with this key at place ${entries.indexOf(chunk) + 1}` : 'without this key'}`,
    ],
  ];
  if (zone) steps.push(['-> zone', `${zone.index} of ${formatCount(geometry.zones)}, ${zonePlace(zone)}`]);
  if (chunk)
    steps.push([
      '-> chunk',
      `${formatBytes(chunk.allocatedBytes)} at ${formatOffset(chunk.offset)}, ${describeChunk(chunk)}`,
    ]);
  if (path.tags) steps.push(['-> tags', formatTags(path.tags)]);
  return [...formatFields(steps), ...chainSection(path)];
}

function describeChunk({ state, type, bytes, ttl, heat }: ChunkReport): string {
  if (state !== 'live') return state;
  const expiry = ttl === undefined ? 'no expiry' : `expires in ${formatDuration(ttl)}`;
  return `live: ${type} of ${formatBytes(bytes)}, ${expiry}, heat ${heat}`;
}
