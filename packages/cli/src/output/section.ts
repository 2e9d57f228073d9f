import { type Column, formatTable } from './table.js';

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

/** Puts a blank line between sections, and leaves out the empty ones. */
export function joinSections(sections: readonly string[][]): string[] {
  return sections
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}
