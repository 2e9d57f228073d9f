// Tells from a trace's first lines how it is laid out. Where two readings are likely, it asks.

import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { InputError } from '../input/text.js';
import {
  chooseColumns,
  type ColumnChoices,
  type Columns,
  holdsForMost,
  isNumeric,
  namesKey,
} from './columns.js';
import { type Delimiter, DELIMITERS, filledWidth, soleField, splitLines } from './fields.js';

export interface LayoutOptions extends ColumnChoices {
  /** `none` takes each line, exactly, as a key. */
  delimiter?: Delimiter | 'none' | undefined;
}

export interface Line {
  number: number;
  text: string;
}

export interface ListLayout {
  kind: 'list';
  /** Lines before this one are a title or a header. */
  firstLine: number;
  /** Neither trimmed nor unquoted. */
  exact: boolean;
}

export interface TableLayout {
  kind: 'table';
  firstLine: number;
  delimiter: Delimiter;
  /** Empty when there is none. */
  header: string[];
  width: number;
  columns: Columns;
}

export type Layout = ListLayout | TableLayout;

interface Row extends Line {
  fields: string[];
}

/** The sample, split by one delimiter. */
interface Grid {
  delimiter: Delimiter;
  rows: Row[];
  /** The most common number of fields. */
  width: number;
  /** The index of the first row with a number where most rows have one; -1 in a table without numbers. */
  firstNumeric: number;
}

/** How many lines that are not blank `detectLayout` wants to see. */
export const SAMPLE_LINES = 200;
const MAX_TITLE_LINES = 20;
const ALL_DELIMITERS = Object.keys(DELIMITERS) as Delimiter[];
const WHOLE_LINES = '--delimiter none if each whole line is a key';

export function detectLayout(sample: readonly Line[], name: string, options: LayoutOptions): Layout {
  if (options.delimiter === 'none') return { kind: 'list', firstLine: 1, exact: true };
  const [first] = sample;
  if (first?.text.startsWith('```')) {
    throw InputError.atLine(
      name,
      first.number,
      'is a Markdown code fence, so remove it and the one that closes it',
    );
  }
  const declared = ALL_DELIMITERS.find((delimiter) => first?.text === `sep=${DELIMITERS[delimiter]}`);
  const lines = declared ? sample.slice(1) : sample;
  const delimiter = options.delimiter ?? declared;
  const grids = (delimiter ? [delimiter] : ALL_DELIMITERS).map((each) => toGrid(lines, each));

  return (
    grids.map((grid) => tableWithHeader(grid, options)).find((layout) => layout !== undefined) ??
    listWithHeader(lines, name, options) ??
    tableWithoutKnownHeader(grids.filter(isMostlySplit), name, options) ??
    plainList(lines, name, options)
  );
}

function toGrid(lines: readonly Line[], delimiter: Delimiter): Grid {
  const split = splitLines(
    lines.map((line) => line.text),
    delimiter,
  );
  const rows = lines
    .map((line, index) => ({ ...line, fields: split[index] ?? [line.text] }))
    .filter((row) => filledWidth(row.fields) > 0);
  const width = mostCommon(rows.map((row) => row.fields.length));
  const numericColumns = Array.from({ length: width }, (_, column) => column).filter((column) =>
    holdsForMost(rows, (row) => isNumeric(row.fields[column])),
  );
  const firstNumeric = rows.findIndex(
    ({ fields }) => fields.length >= width && numericColumns.some((column) => isNumeric(fields[column])),
  );
  return { delimiter, rows, width, firstNumeric };
}

function tableWithHeader(grid: Grid, options: LayoutOptions): Layout | undefined {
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
  return table(grid, rows[index], isRule(body[0]?.text) ? body.slice(1) : body, options);
}

function listWithHeader(lines: readonly Line[], name: string, options: LayoutOptions): Layout | undefined {
  const isHeader = (line: Line): boolean => namesKey([soleField(line.text)], options);
  const index = lines.slice(0, MAX_TITLE_LINES).findIndex(isHeader);
  const header = lines[index];
  if (!header) return undefined;
  if (typeof options.keyColumn !== 'string') {
    const isOneOfTheKeys = index > 0 && lines.findLastIndex(isHeader) > index;
    if (isOneOfTheKeys) return undefined;
    if (!lines.slice(0, index).every((line, at) => isTitle(line, lines[at + 1]))) {
      throw ambiguous(
        name,
        header,
        'could be a header or a key',
        `--key-column ${quote(soleField(header.text))} if it is a header`,
      );
    }
  }
  refuseOtherColumns([soleField(header.text)], options);
  const rule = isRule(lines[index + 1]?.text) ? lines[index + 1] : undefined;
  return { kind: 'list', firstLine: (rule ?? header).number + 1, exact: false };
}

function tableWithoutKnownHeader(
  grids: readonly Grid[],
  name: string,
  options: LayoutOptions,
): Layout | undefined {
  const readings = grids.flatMap((grid) => {
    const { rows, width, firstNumeric } = grid;
    const start = firstNumeric >= 0 ? firstNumeric : rows.findIndex((row) => row.fields.length === width);
    const header = rows.slice(0, start).findLast((row) => row.fields.length === width && !isRule(row.text));
    // With no header below it, a broken first row must be refused, not skipped as a title.
    const body = rows.slice(
      header ? start : rows.findIndex((row, index) => index === start || isPieceOfRow(row)),
    );
    return body[0] ? [{ grid, header, firstRow: body[0], body }] : [];
  });
  const [best, second] = readings;
  if (!best) return undefined;
  const { grid, header, firstRow, body } = best;
  if (second && second.grid.delimiter !== 'space' && options.keyColumn !== undefined) {
    const problem = `could be split at each ${grid.delimiter} or at each ${second.grid.delimiter}`;
    throw InputError.atLine(name, firstRow.number, `${problem}, so choose with --delimiter`);
  }
  const layout = table(grid, header, body, options);
  if (layout) return layout;
  const problem = `has ${grid.delimiter}-separated fields, and no header says which is the key`;
  throw ambiguous(name, header ?? firstRow, problem, '--key-column with its name or position');
}

function plainList(lines: readonly Line[], name: string, options: LayoutOptions): Layout {
  const start = lines.findIndex((line) => !line.text.startsWith('# '));
  const [first, ...rest] = start < 0 ? [] : lines.slice(start);
  if (!first) return { kind: 'list', firstLine: Infinity, exact: false };
  refuseOtherColumns([], options);

  const isNumber = (line: Line): boolean => isNumeric(soleField(line.text));
  const hasSpace = (line: Line): boolean => /\s/.test(soleField(line.text));
  const body = rest.slice(Math.min(MAX_TITLE_LINES, rest.length >> 1));
  const headsNumbers = !isNumber(first) && body.every(isNumber);
  const headsWords = hasSpace(first) && !body.some(hasSpace);
  if (rest.length >= 3 && (headsNumbers || headsWords)) {
    const remedy = '--key-column with its name if it is a header, remove it if it is a title';
    throw ambiguous(name, first, 'is unlike the keys below it', remedy);
  }
  return { kind: 'list', firstLine: first.number, exact: false };
}

function table(
  grid: Grid,
  headerRow: Row | undefined,
  body: readonly Row[],
  options: LayoutOptions,
): Layout | undefined {
  const header = headerRow?.fields ?? [];
  const columns = chooseColumns(
    header,
    body.map((row) => row.fields),
    options,
  );
  if (!columns) return undefined;
  const width = headerRow ? header.length : grid.width;
  return {
    kind: 'table',
    firstLine: body[0]?.number ?? Infinity,
    delimiter: grid.delimiter,
    header,
    width,
    columns,
  };
}

/** A list has one column, so a flag that asks for another is a mistake. */
function refuseOtherColumns(header: readonly string[], { keyColumn = 1, sizeColumn }: LayoutOptions): void {
  chooseColumns(header, [], { keyColumn, sizeColumn });
}

function isMostlySplit({ rows }: Grid): boolean {
  return rows.length > 0 && holdsForMost(rows, (row) => row.fields.length > 1);
}

function isPieceOfRow({ text, fields }: Row): boolean {
  const hasOpenQuote = text.split('"').length % 2 === 0;
  return hasOpenQuote || (fields.length > 1 && fields.some(isNumeric));
}

function isTitle(line: Line, next: Line | undefined): boolean {
  return /^#|\S\s+\S/.test(line.text) || next?.number !== line.number + 1;
}

/** The dashes that PowerShell and SQL clients draw under a header. */
function isRule(text: string | undefined): boolean {
  return text !== undefined && /^[-=+|,;\s]+$/.test(text);
}

function ambiguous(name: string, line: Line, problem: string, remedy: string): UsageError {
  return new UsageError(
    `Line ${line.number} of ${name}, ${quote(line.text)}, ${problem}. Give ${remedy}, or ${WHOLE_LINES}.`,
  );
}

/** Of equally common values, the last: titles come first. */
function mostCommon(values: readonly number[]): number {
  const count = (value: number): number => values.filter((other) => other === value).length;
  return values.reduce((best, value) => (count(value) >= count(best) ? value : best), 0);
}

/** Shown with every result, so that a wrong reading does not go unseen. */
export function describeLayout(layout: Layout): string {
  const start = layout.firstLine > 1 ? `, from line ${layout.firstLine}` : '';
  if (layout.kind === 'list') return `one key a line${start}`;
  const { delimiter, header, columns } = layout;
  const used = Object.entries(columns).filter((entry): entry is [string, number] => entry[1] !== undefined);
  const roles = used.map(
    ([role, index]) => `${role} in ${header[index] ? quote(header[index]) : `column ${index + 1}`}`,
  );
  const unused = header.filter((title, index) => title !== '' && !used.some((entry) => entry[1] === index));
  const ignored = unused.length > 0 ? `; ignoring ${unused.map(quote).join(', ')}` : '';
  return `${delimiter}-separated${start}: ${roles.join(', ')}${ignored}`;
}
