import type { ChunkReport, ZoneReport } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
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
import { faint, labelled, type Line, line, repeat, type Span, span } from '../draw/line.js';
import { queueStyle } from '../draw/ring.js';
import { clamp } from '../draw/size.js';
import { Canvas } from '../widgets/canvas.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { Fitting, Label, Notice } from '../widgets/text.js';
import { heatOf, keyOf, SPACE_LEGEND, stateOf, ttlOf } from './cells.js';
import type { Page, PageProps } from './view.js';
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

function Contents({ zone }: { zone: ZoneReport }): ReactNode {
  const parts = zone.chunks.filter(({ part }) => part !== undefined).length;
  const contents =
    countOf(zone.entries, 'entry', 'entries') + (parts > 0 ? ` and ${countOf(parts, 'part')}` : '');
  return (
    <Fitting columnGap={2}>
      <Label>{labelled('live', bytes(zone.liveBytes))}</Label>
      <Label>{labelled('dead', bytes(zone.deadBytes))}</Label>
      <Label>{labelled('free', bytes(zone.freeBytes))}</Label>
      <Label look="faint">{`${contents} in ${formatCount(zone.chunks.length)} chunks`}</Label>
    </Fitting>
  );
}

function ZoneDetail({ detail: { zone }, snapshot, cursor }: PageProps): ReactNode {
  if (zone === undefined) return <Notice>This zone cannot be read now.</Notice>;
  const rows = fromTop(zone);
  const selected = rows[clamp(cursor ?? 0, 0, rows.length - 1)];
  const age = zone.openedAt === undefined ? '' : `opened ${duration(snapshot.takenAt - zone.openedAt)} ago`;
  return (
    <Panel
      title={`Zone ${zone.index}`}
      note={[zone.queue, roleOf(zone), age].filter(Boolean).join(', ')}
      footers={[rows.length === 0 ? '' : `${position(cursor, rows.length)}, from the top of the stack`]}
    >
      <Contents zone={zone} />
      <Box justifyContent="space-between">
        <Label look="faint">bottom of the stack →</Label>
        <Label>{SPACE_LEGEND}</Label>
      </Box>
      <Canvas height={2} draw={(width) => stackMap(zone, selected, width)} />
      <Table columns={COLUMNS} rows={rows} cursor={cursor} empty="This zone is empty." />
    </Panel>
  );
}

export const zoneDetail: Page = {
  Component: ZoneDetail,
  opens: 'entry',
  links: ({ detail }) =>
    fromTop(detail.zone).map((chunk) => (hasEntry(chunk) ? { kind: 'entry', key: chunk.key } : undefined)),
};
