import { escapeControls } from '@shmcache/tui/format';
import stringWidth from './string-width.cjs';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => string;
  /** Default: left. */
  align?: 'left' | 'right';
}

const GAP = '  ';
const PLAIN_ASCII = /^[ -~]*$/;

/** A title line and one line a row. Cells are escaped. */
export function formatTable<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): string[] {
  const cells = rows.map((row) => columns.map((column) => column.cell(row)));
  const aligns = columns.map((column) => column.align);
  return alignCells([columns.map((column) => column.title), ...cells], aligns);
}

/** Labels and their values, with no title line. */
export function formatFields(fields: readonly (readonly string[])[]): string[] {
  return alignCells(fields, []);
}

export function alignCells(
  rows: readonly (readonly string[])[],
  aligns: readonly Column<never>['align'][],
): string[] {
  const escaped = rows.map((row) => row.map(escapeControls));
  const widths: number[] = [];
  for (const row of escaped) {
    row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, widthOf(cell))));
  }
  return escaped.map((row) => {
    const last = row.findLastIndex((cell) => cell !== '');
    const padded = row.slice(0, last + 1).map((cell, index) => {
      const padding = ' '.repeat((widths[index] ?? 0) - widthOf(cell));
      if (aligns[index] === 'right') return padding + cell;
      return index === last ? cell : cell + padding;
    });
    return padded.join(GAP);
  });
}

function widthOf(text: string): number {
  return PLAIN_ASCII.test(text) ? text.length : stringWidth(text);
}
