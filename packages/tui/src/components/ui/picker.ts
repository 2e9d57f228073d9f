import type { SegmentListing } from '@shmcache/core';
import { NONE } from '../../format/index.js';
import { bytes, count, duration } from '../../format/narrow.js';
import { block, panel, type Size } from '../draw/layout.js';
import { joinFitting, type Line, line, span } from '../draw/line.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { hints } from './frame.js';

export function drawPicker(segments: SegmentListing[], cursor: number, now: number, size: Size): Line[] {
  const columns: Column<SegmentListing>[] = [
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
    numberColumn('age', 7, ({ createdAt }) => duration(createdAt && now - createdAt), 3),
    numberColumn('uid', 6, ({ owner }) => String(owner), 4),
  ];
  const heading = {
    title: 'Which segment?',
    footer: segments[cursor]?.problem ?? position(cursor, segments.length),
  };
  const list = panel(heading, { ...size, height: size.height - 1 }, (inner) =>
    table({ columns, rows: segments, cursor, empty: 'There is none.' }, inner),
  );
  const keys = hints([
    ['↑↓', 'move'],
    ['Enter', 'watch'],
    ['q', 'quit'],
  ]);
  return block([...list, joinFitting(keys, '  ', size.width)], size);
}
