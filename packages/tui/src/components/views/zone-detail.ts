import type { ChunkReport, ZoneReport } from '@shmcache/core';
import {
  countOf,
  formatCount,
  formatOffset,
  formatPart,
  isPartWithoutEntry,
  NONE,
} from '../../format/index.js';
import { bytes, duration } from '../../format/narrow.js';
import { totalBytes } from '../draw/charts.js';
import { clamp, labelled, panel, placeholder } from '../draw/layout.js';
import { faint, joinFitting, type Line, line, repeat, type Span, span, spread } from '../draw/line.js';
import { queueStyle } from '../draw/ring.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { heatOf, keyOf, SPACE_LEGEND, stateOf, ttlOf } from './cells.js';
import type { Page } from './view.js';
import { roleOf } from './zones.js';

const hasEntry = (chunk: ChunkReport): boolean => chunk.state !== 'dead' && !isPartWithoutEntry(chunk);

const COLUMNS: Column<ChunkReport>[] = [
  numberColumn('offset', 11, (chunk) => faint(formatOffset(chunk.offset)), 1),
  numberColumn('chunk', 8, (chunk) => bytes(chunk.allocatedBytes)),
  { title: 'state', width: 7, cell: stateOf },
  {
    title: 'key',
    width: 16,
    grow: 1,
    cell: (chunk) => line(faint(formatPart(chunk)), hasEntry(chunk) ? keyOf(chunk.key) : ''),
  },
  { title: 'type', width: 10, dropRank: 3, cell: (chunk) => chunk.type ?? NONE },
  numberColumn('value', 8, (chunk) => (chunk.type ? bytes(chunk.bytes) : NONE), 2),
  numberColumn('ttl', 7, ttlOf),
  numberColumn('heat', 4, (chunk) => (chunk.type ? heatOf(chunk) : '')),
];

/** The stack on its side, each cell as the chunk at its middle, and under it a pointer to the selected one. */
function stackMap(zone: ZoneReport, selected: ChunkReport | undefined, width: number): Line[] {
  const bytesPerCell = totalBytes(zone) / width;
  const cells: Span[] = [];
  let top = 0;
  let pointer: Line = [];
  for (const chunk of zone.chunks) {
    if (chunk === selected) {
      const column = Math.floor((top + chunk.allocatedBytes / 2) / bytesPerCell);
      pointer = line(repeat(' ', Math.min(column, width - 1)), span('↑', 'accent'));
    }
    top += chunk.allocatedBytes;
    while (cells.length < width && (cells.length === 0 || (cells.length + 0.5) * bytesPerCell < top)) {
      cells.push(chunk.state === 'dead' ? span('▒', 'dead') : span('█', queueStyle(zone.queue)));
    }
  }
  return [line(cells, repeat('·', width - cells.length, 'faint')), pointer];
}

const fromTop = (zone: ZoneReport | undefined): ChunkReport[] => zone?.chunks.toReversed() ?? [];

export const zoneDetail: Page = {
  opens: 'entry',
  links: ({ detail }) =>
    fromTop(detail.zone).map((chunk) => (hasEntry(chunk) ? { kind: 'entry', key: chunk.key } : undefined)),
  draw({ detail: { zone }, snapshot, cursor }, size) {
    if (zone === undefined) return placeholder('This zone cannot be read now.', size);
    const rows = fromTop(zone);
    const age = zone.openedAt === undefined ? '' : `opened ${duration(snapshot.takenAt - zone.openedAt)} ago`;
    const heading = {
      title: `Zone ${zone.index}`,
      note: [zone.queue, roleOf(zone), age].filter(Boolean).join(', '),
      footer: rows.length === 0 ? '' : `${position(cursor, rows.length)}, from the top of the stack`,
    };
    const parts = rows.filter(({ part }) => part !== undefined).length;
    const contents =
      countOf(zone.entries, 'entry', 'entries') + (parts > 0 ? ` and ${countOf(parts, 'part')}` : '');
    const facts = [
      labelled('live', bytes(zone.liveBytes)),
      labelled('dead', bytes(zone.deadBytes)),
      labelled('free', bytes(zone.freeBytes)),
      faint(`${contents} in ${formatCount(rows.length)} chunks`),
    ];
    return panel(heading, size, ({ width, height }) => [
      joinFitting(facts, '  ', width),
      spread(faint('bottom of the stack →'), SPACE_LEGEND, width),
      ...stackMap(zone, rows[clamp(cursor ?? 0, 0, rows.length - 1)], width),
      ...table(
        { columns: COLUMNS, rows, cursor, empty: 'This zone is empty.' },
        { width, height: height - 4 },
      ),
    ]);
  },
};
