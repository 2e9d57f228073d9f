// Text with fields between commas, tabs or their like.

import { isDeepStrictEqual } from 'node:util';
import { quote } from '@shmcache/tui/format';
import { InputError } from '../../input/text.js';
import { isNumeric } from '../cells.js';
import { holdsRequestLines, namesKey } from '../columns.js';
import {
  ambiguous,
  type Body,
  findBody,
  type Grid,
  gridsOf,
  isRule,
  MAX_TITLE_LINES,
  type Row,
  WHOLE_LINES,
} from '../grid.js';
import { holdsForMost, type Layout, type LayoutOptions } from '../layout.js';
import { adviceOnMessage, messageAmong } from '../messages.js';
import { tableReader } from '../table-reader.js';
import { parseTime } from '../times.js';

const MAX_FIELDS_SHOWN = 12;

/** A header names the key's column. */
export const tableWithKeyHeader: Layout = (sample) => {
  const body = gridsOf(sample)
    .map((grid) => belowKeyHeader(grid, sample.options))
    .find((found) => found !== undefined);
  return body && tableReader(body, sample.options);
};

/** The user must say which column has the key, unless a header calls it as web servers do. */
export const otherTable: Layout = (sample) => {
  const { name, options } = sample;
  const [best, ...others] = gridsOf(sample).flatMap((grid) => findBody(grid) ?? []);
  // Splitting at spaces also splits at tabs, and may come to the same.
  const second = others.find((other) => !isDeepStrictEqual(other.rows, best?.rows));
  const firstRow = best?.rows[0];
  if (!best || !firstRow) return undefined;
  const { delimiter } = best.grid;
  if (second && second.grid.delimiter !== 'space' && options.keyColumn !== undefined) {
    const problem = `could be split at each ${delimiter} or at each ${second.grid.delimiter}`;
    throw InputError.atLine(name, firstRow.number, `${problem}, so choose with --delimiter`);
  }
  const reader = tableReader(best, options);
  if (reader) return reader;

  const remedies = [best, second].flatMap((body) => (body ? choiceOfKey(body, second !== undefined) : []));
  // Lines that have a time or a serial number are all different, so every one would be a miss.
  const rises = [best, second].some((body) => body && hasRisingColumn(body));
  if (!rises && !messageAmong(best.rows.map((row) => row.text))) remedies.push(WHOLE_LINES);
  const problem = `has ${second ? '' : `${delimiter}-separated `}fields, and no header says which is the key`;
  const message = firstRow.fields.map((_, column) => messageIn(best, column)).find(Boolean);
  throw ambiguous(name, best.header ?? firstRow, problem, remedies, adviceOnMessage(message));
};

function belowKeyHeader(grid: Grid, options: LayoutOptions): Body | undefined {
  const { delimiter, rows, width, firstNumeric } = grid;
  // A title is words with spaces between, and "key" may be one of them.
  const fits = (row: Row): boolean =>
    row.fields.length > 1 && (delimiter !== 'space' || row.fields.length === width);
  const isHeader = (row: Row): boolean => fits(row) && namesKey(row.fields, options);
  const top = rows.slice(0, MAX_TITLE_LINES);
  const index =
    firstNumeric < 0 ? top.findIndex(isHeader) : top.slice(0, firstNumeric).findLastIndex(isHeader);
  const body = rows.slice(index + 1);
  if (index < 0 || !holdsForMost(body, (row) => row.fields.length > 1)) return undefined;
  return { grid, header: rows[index], rows: isRule(body[0]?.text) ? body.slice(1) : body };
}

/** Shows what each position would pick, so that nobody has to guess how the line is split. */
function choiceOfKey(body: Body, namesDelimiter: boolean): string {
  const { grid, header, rows } = body;
  const fields = (header ?? rows[0])?.fields ?? [];
  const positions = fields
    .slice(0, MAX_FIELDS_SHOWN)
    .flatMap((field, index) => (messageIn(body, index) ? [] : `${index + 1} for ${quote(field)}`));
  if (fields.length > MAX_FIELDS_SHOWN) positions.push(`and so on up to ${fields.length}`);
  const delimiter = namesDelimiter ? `--delimiter ${grid.delimiter} and ` : '';
  return `${delimiter}--key-column with its position (${positions.join(', ')})`;
}

/** A request's line has a method, and is a key all the same. */
function messageIn({ header, rows }: Body, column: number): string | undefined {
  const table = { header: header?.fields ?? [], rows: rows.map((row) => row.fields) };
  if (holdsRequestLines(table, column)) return undefined;
  return messageAmong(
    table.rows.map((row) => row[column] ?? ''),
    table.header[column],
  );
}

function hasRisingColumn({ grid, rows }: Body): boolean {
  return Array.from({ length: grid.width }).some((_, column) => {
    const cells = rows.map((row) => row.fields[column]?.replace(/^\[|\]$/g, '') ?? '');
    if (holdsForMost(cells, (cell) => /^(?:\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d)/.test(cell))) return true;
    const numbers = cells.filter(isNumeric).map((cell) => parseTime(cell) ?? NaN);
    const rises = numbers.every((number, index) => number >= (numbers[index - 1] ?? 0));
    return numbers.length === cells.length && rises && numbers[0] !== numbers.at(-1);
  });
}
