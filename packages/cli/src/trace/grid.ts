// A sample split into fields, and where its header and its body are.

import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { isNumeric } from './cells.js';
import { type Delimiter, DELIMITERS, filledWidth, splitLines } from './fields.js';
import { holdsForMost, type Line, type Sample } from './layout.js';

export interface Row extends Line {
  fields: string[];
}

/** The sample, split by one delimiter. */
export interface Grid {
  delimiter: Delimiter;
  rows: Row[];
  /** The most common number of fields. */
  width: number;
  /** The index of the first row with a number where most rows have one; -1 in a table without numbers. */
  firstNumeric: number;
}

export interface Body {
  grid: Grid;
  header: Row | undefined;
  rows: Row[];
}

export const MAX_TITLE_LINES = 20;
const ALL_DELIMITERS = Object.keys(DELIMITERS) as Delimiter[];
/** As in a commented header, and the W3C's extended log format. */
const HEADER_MARK = /^\s*#+\s*(?:Fields:\s*)?/i;

/** The sample without Excel's `sep=` line, and the delimiters that it may have. */
export function delimitedLines({ lines, options }: Sample): {
  lines: readonly Line[];
  delimiters: Delimiter[];
} {
  const declared = ALL_DELIMITERS.find((delimiter) => lines[0]?.text === `sep=${DELIMITERS[delimiter]}`);
  const known = options.delimiter === 'none' ? undefined : (options.delimiter ?? declared);
  return { lines: declared ? lines.slice(1) : lines, delimiters: known ? [known] : ALL_DELIMITERS };
}

/** One for each delimiter that the sample may have. `mend` corrects a row's fields. */
export function gridsOf(sample: Sample, mend?: (fields: string[], delimiter: Delimiter) => string[]): Grid[] {
  const { lines, delimiters } = delimitedLines(sample);
  return delimiters.map((delimiter) => {
    const split = splitLines(
      lines.map((line) => line.text),
      delimiter,
    );
    const rows = lines
      .map((line, index) => ({ ...line, fields: split[index] ?? [line.text] }))
      .map((row) => (mend ? { ...row, fields: mend(row.fields, delimiter) } : row));
    return toGrid(rows, delimiter);
  });
}

function toGrid(all: readonly Row[], delimiter: Delimiter): Grid {
  const filled = all.filter((row) => filledWidth(row.fields) > 0);
  const width = mostCommon(filled.map((row) => row.fields.length));
  const rows = filled.map((row) => withoutHeaderMark(row, delimiter, width));
  const numericColumns = Array.from({ length: width }, (_, column) => column).filter((column) =>
    holdsForMost(rows, (row) => isNumeric(row.fields[column])),
  );
  const firstNumeric = rows.findIndex(
    ({ fields }) => fields.length >= width && numericColumns.some((column) => isNumeric(fields[column])),
  );
  return { delimiter, rows, width, firstNumeric };
}

/** A `#` that leaves the row as wide as the others is the name of a column. */
function withoutHeaderMark(row: Row, delimiter: Delimiter, width: number): Row {
  if (row.fields.length === width || !HEADER_MARK.test(row.text)) return row;
  // CloudFront has spaces between the names, and tabs between the values.
  const [fields] = splitLines(
    [row.text.replace(HEADER_MARK, '')],
    /Fields:/.test(row.text) ? 'space' : delimiter,
  );
  return fields?.length === width ? { ...row, fields } : row;
}

/** For a table whose header, if it has one, is known only by its place. */
export function findBody(grid: Grid): Body | undefined {
  const { rows, width, firstNumeric } = grid;
  if (rows.length === 0 || !holdsForMost(rows, (row) => row.fields.length > 1)) return undefined;
  const start = firstNumeric >= 0 ? firstNumeric : rows.findIndex((row) => row.fields.length === width);
  const header = rows.slice(0, start).findLast((row) => row.fields.length === width && !isRule(row.text));
  // With no header below it, a broken first row must be refused, not skipped as a title.
  const first = header ? start : rows.findIndex((row, index) => index === start || isPieceOfRow(row));
  return { grid, header, rows: rows.slice(first) };
}

function isPieceOfRow({ text, fields }: Row): boolean {
  const hasOpenQuote = text.split('"').length % 2 === 0;
  return hasOpenQuote || (!HEADER_MARK.test(text) && fields.length > 1 && fields.some(isNumeric));
}

/** The dashes that PowerShell and SQL clients draw under a header. */
export function isRule(text: string | undefined): boolean {
  return text !== undefined && /^[-=+|,;\s]+$/.test(text);
}

/** `remedies` continue "Give ...". */
export function ambiguous(
  name: string,
  line: Line,
  problem: string,
  remedies: readonly string[],
  advice = '',
): UsageError {
  return new UsageError(
    `Line ${line.number} of ${name}, ${quote(line.text)}, ${problem}. Give ${remedies.join(', or ')}.${advice}`,
  );
}

export const WHOLE_LINES = '--delimiter none if each whole line is a key';

/** Of equally common values, the last: titles come first. */
function mostCommon(values: readonly number[]): number {
  const count = (value: number): number => values.filter((other) => other === value).length;
  return values.reduce((best, value) => (count(value) >= count(best) ? value : best), 0);
}
