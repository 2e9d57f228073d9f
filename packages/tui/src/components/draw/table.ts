import { formatCount } from '../../format/index.js';
import { clamp, placeholder, scrollTop, type Size } from './layout.js';
import { type Alignment, faint, fit, type Line, line, repeat, restyle, type Text } from './line.js';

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

export interface Table<Row> {
  columns: Column<Row>[];
  rows: readonly Row[];
  /** Without one, the table shows its first rows and says how many more there are. */
  cursor?: number | undefined;
  /** Shown in place of no rows. */
  empty: string;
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

/** The columns that fit, grown to fill `width`, and the gap between them. */
function fitColumns<Row>(all: Column<Row>[], width: number): { columns: Column<Row>[]; gap: number } {
  const spareWith = (columns: Column<Row>[], gap: number): number =>
    columns.reduce((spare, column) => spare - column.width - gap, width + gap);
  let kept = all;
  while (spareWith(kept, 1) < 0) {
    const highest = Math.max(...kept.map((column) => column.dropRank ?? 0));
    if (highest === 0) return { columns: kept, gap: 1 };
    kept = kept.filter((column) => column.dropRank !== highest);
  }
  const gap = spareWith(kept, 2) >= kept.length ? 2 : 1;
  let spare = spareWith(kept, gap);
  let shares = kept.reduce((sum, column) => sum + (column.grow ?? 0), 0);
  const columns = kept.map((column) => {
    if (!column.grow) return column;
    const extra = Math.round((spare * column.grow) / shares);
    spare -= extra;
    shares -= column.grow;
    return { ...column, width: column.width + extra };
  });
  return { columns, gap };
}

/** Formats only the rows in view, so a long table costs no more than a short one. */
export function table<Row>({ columns: all, rows, cursor, empty }: Table<Row>, size: Size): Line[] {
  if (rows.length === 0) return placeholder(empty, size);
  const gutter = cursor === undefined ? '' : '  ';
  const { columns, gap } = fitColumns(all, size.width - gutter.length);
  const across = (cell: (column: Column<Row>) => Text, selected = false): Line => {
    const mark = (text: Text): Text => (selected ? restyle(text, 'selected') : text);
    const cells = columns.flatMap((column, index) => {
      const content = fit(cell(column), column.width, column.align);
      return line(mark(repeat(' ', index === 0 ? 0 : gap)), column.chart ? content : mark(content));
    });
    return line(mark(selected ? '▸ ' : gutter), cells);
  };
  const header = across((column) => faint(column.title));
  const visible = size.height - 1;
  const selected = cursor === undefined ? -1 : clamp(cursor, 0, rows.length - 1);
  const top = scrollTop(selected, rows.length, visible);
  const body = rows
    .slice(top, top + visible)
    .map((row, index) => across((column) => column.cell(row, column.width), top + index === selected));
  if (cursor !== undefined || rows.length <= visible || visible < 3) return [header, ...body];
  return [header, ...body.slice(0, -1), [faint(`+${rows.length - visible + 1} more`)]];
}

/** Where the cursor is, for a panel's border. */
export function position(cursor: number | undefined, rows: number): string {
  return cursor === undefined || rows === 0
    ? ''
    : `${formatCount(clamp(cursor, 0, rows - 1) + 1)} of ${formatCount(rows)}`;
}
