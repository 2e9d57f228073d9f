import { type Column, formatTable } from '../output/table.js';

/** A heading over indented lines, and a blank line before it. */
export function section(heading: string, lines: readonly string[]): string[] {
  return ['', heading, ...lines.map((line) => (line === '' ? line : `  ${line}`))];
}

export function tableOr<Row>(
  whenEmpty: string,
  rows: readonly Row[],
  columns: readonly Column<Row>[],
): string[] {
  return rows.length > 0 ? formatTable(rows, columns) : [whenEmpty];
}

/** Live bytes as `#`, dead as `x` and free as `.`. Any live or dead bytes at all take a cell. */
export function fillBar(live: number, dead: number, free: number, width: number): string {
  const cells = (bytes: number): number =>
    bytes > 0 ? Math.max(1, Math.round((bytes / (live + dead + free)) * width)) : 0;
  const deadCells = Math.min(cells(dead), live > 0 ? width - 1 : width);
  return ('#'.repeat(Math.min(cells(live), width - deadCells)) + 'x'.repeat(deadCells)).padEnd(width, '.');
}
