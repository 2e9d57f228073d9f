import type { SegmentListing } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
import { NONE } from '../../format/index.js';
import { bytes, count, duration } from '../../format/narrow.js';
import { line, span } from '../draw/line.js';
import type { Size } from '../draw/size.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { Fitting } from '../widgets/text.js';
import { Hint } from './key-bar.js';

const COLUMNS: Column<SegmentListing>[] = [
  {
    title: 'name',
    width: 12,
    grow: 1,
    cell: ({ name, problem }) =>
      line(name, problem === undefined ? '' : span(' (cannot be opened)', 'warning')),
  },
  numberColumn('size', 9, (segment) => bytes(segment.size)),
  numberColumn('entries', 8, ({ entries }) => count(entries), 1),
  numberColumn('attached', 9, ({ attachments }) => String(attachments ?? NONE), 2),
  numberColumn('age', 7, ({ createdAt }) => duration(createdAt && Date.now() - createdAt), 3),
  numberColumn('uid', 6, ({ owner }) => String(owner), 4),
];

export interface PickerProps {
  segments: SegmentListing[];
  cursor: number;
  size: Size;
}

export function Picker({ segments, cursor, size }: PickerProps): ReactNode {
  return (
    <Box {...size} flexShrink={0} flexDirection="column">
      <Panel
        title="Which segment?"
        footers={[segments[cursor]?.problem ?? position(cursor, segments.length)]}
      >
        <Table columns={COLUMNS} rows={segments} cursor={cursor} empty="There is none." />
      </Panel>
      <Fitting columnGap={2}>
        <Hint keys="↑↓" action="move" />
        <Hint keys="Enter" action="watch" />
        <Hint keys="q" action="quit" />
      </Fitting>
    </Box>
  );
}
