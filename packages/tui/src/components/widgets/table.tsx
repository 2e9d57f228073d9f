import { Box, type BoxProps } from 'ink';
import type { ReactNode } from 'react';
import { formatCount } from '../../format/index.js';
import { type Alignment, faint, fit, repeat, restyle, span, type Text } from '../draw/line.js';
import { clamp, scrollTop, type Size } from '../draw/size.js';
import { Area } from './area.js';
import { Canvas } from './canvas.js';
import { Label, Notice } from './text.js';

/** Room for the mark of the selected row. */
const GUTTER_WIDTH = 2;

export interface Column<Row> {
  title: string;
  /** In cells; the least, for a column that grows. */
  width: number;
  /** This column's part of the spare width. */
  grow?: number;
  align?: Alignment;
  /** When the table is too narrow, the column with the highest rank goes first. One without stays. */
  dropRank?: number;
  /** Keeps its own look in the selected row, where inverse video would swap full and empty. */
  chart?: boolean;
  cell(row: Row, width: number): Text;
}

export interface TableProps<Row> extends BoxProps {
  columns: Column<Row>[];
  rows: readonly Row[];
  /** Without one, the table shows its first rows and says how many more there are. */
  cursor?: number | undefined;
  /** Shown in place of no rows. */
  empty?: string;
  /** Whether the columns' titles take the first row. Default: true. */
  titles?: boolean;
}

/** A right-aligned column. */
export function numberColumn<Row>(
  title: string,
  width: number,
  cell: (row: Row) => Text,
  dropRank = 0,
): Column<Row> {
  return { title, width, align: 'right', dropRank, cell };
}

/** Where the cursor is, for a panel's border. */
export function position(cursor: number | undefined, rows: number): string {
  return cursor === undefined || rows === 0
    ? ''
    : `${formatCount(clamp(cursor, 0, rows - 1) + 1)} of ${formatCount(rows)}`;
}

/** The columns that fit in `width`, and the gap between them. */
function chooseColumns<Row>(columns: Column<Row>[], width: number): { columns: Column<Row>[]; gap: number } {
  const spareWith = (gap: number): number =>
    columns.reduce((spare, column) => spare - column.width - gap, width + gap);
  const highest = Math.max(...columns.map((column) => column.dropRank ?? 0));
  if (spareWith(1) < 0 && highest > 0) {
    return chooseColumns(
      columns.filter((column) => column.dropRank !== highest),
      width,
    );
  }
  return { columns, gap: spareWith(2) >= columns.length ? 2 : 1 };
}

interface ColumnCellsProps<Row> {
  column: Column<Row>;
  rows: readonly Row[];
  /** An index into `rows`, or -1. */
  selected: number;
  titles: boolean;
}

function ColumnCells<Row>({ column, rows, selected, titles }: ColumnCellsProps<Row>): ReactNode {
  // Ink's work grows with each character, so no cell is padded without need.
  const aligned = (text: Text, width: number): Text => (column.align ? fit(text, width, column.align) : text);
  const draw = (width: number): Text[] => [
    ...(titles ? [aligned(faint(column.title), width)] : []),
    ...rows.map((row, index) => {
      const cell = aligned(column.cell(row, width), width);
      if (index !== selected) return cell;
      return column.chart ? fit(cell, width) : restyle(cell, 'selected');
    }),
  ];
  const grow = column.grow ?? 0;
  return (
    <Canvas
      width={column.width}
      height={rows.length + Number(titles)}
      flexGrow={grow}
      flexShrink={grow}
      draw={draw}
    />
  );
}

function VisibleRows<Row>({
  columns: all,
  rows,
  cursor,
  titles = true,
  size,
}: TableProps<Row> & { size: Size }): ReactNode {
  const gutter = cursor === undefined ? 0 : GUTTER_WIDTH;
  const { columns, gap } = chooseColumns(all, size.width - gutter);
  const room = size.height - Number(titles);
  const countsTheRest = cursor === undefined && rows.length > room && room >= 3;
  const selected = cursor === undefined ? -1 : clamp(cursor, 0, rows.length - 1);
  const top = scrollTop(selected, rows.length, room);
  const shown = rows.slice(top, top + room - Number(countsTheRest));
  return (
    <>
      {/* The selected row's bar lies under the columns, and shows in the gaps between them. */}
      {selected >= 0 && room > 0 && (
        <Label position="absolute" marginTop={selected - top + Number(titles)}>
          {span('▸', 'selected')}
          {repeat(' ', size.width - 1, 'selected')}
        </Label>
      )}
      <Box paddingLeft={gutter} columnGap={gap}>
        {columns.map((column) => (
          <ColumnCells
            key={all.indexOf(column)}
            column={column}
            rows={shown}
            selected={selected - top}
            titles={titles}
          />
        ))}
      </Box>
      {countsTheRest && <Label look="faint">{`+${formatCount(rows.length - shown.length)} more`}</Label>}
    </>
  );
}

/** Fills the room that is left. Only the rows in view are formatted, so a long table costs no more than a short one. */
export function Table<Row>({
  columns,
  rows,
  cursor,
  empty = '',
  titles,
  ...layout
}: TableProps<Row>): ReactNode {
  if (rows.length === 0) return <Notice>{empty}</Notice>;
  return (
    <Area {...layout}>
      {(size) => <VisibleRows columns={columns} rows={rows} cursor={cursor} titles={titles} size={size} />}
    </Area>
  );
}
