// Reads delimited text, once its header and columns are known.

import { countOf, quote } from '@shmcache/tui/format';
import { InputError } from '../input/text.js';
import { chooseColumns, type Columns } from './columns.js';
import { filledWidth, splitLines } from './fields.js';
import type { Body } from './grid.js';
import type { LayoutOptions, Reader } from './layout.js';
import { RowReader } from './rows.js';
import type { Sink } from './sink.js';

/** What a layout knows of its own tables. */
export interface Dialect {
  /** Where the roles are that the header does not name. */
  usual?: Partial<Columns>;
  /** Corrects a row that has too many fields. */
  mend?: (fields: string[]) => string[];
}

const ROUNDED_BY_SPREADSHEET = /^-?\d(?:[.,]\d+)?E\+\d\d$/;
const TOTALS_LABEL = /^(?:Grand )?(?:Totals?|TOTALS?):?$/;
const IS_TOTALS = 'is a row of totals, not a request, so remove it';

/** `undefined` when nothing tells which column has the key. */
export function tableReader(
  body: Body,
  options: LayoutOptions,
  { usual, mend }: Dialect = {},
): Reader | undefined {
  const { delimiter } = body.grid;
  const header = body.header?.fields ?? [];
  const table = { header, rows: body.rows.map((row) => row.fields), usual };
  const roles = chooseColumns(table, options);
  if (!roles) return undefined;

  const rows = new RowReader(table, roles, options);
  const firstLine = body.rows[0]?.number ?? Infinity;
  const width = body.header ? header.length : body.grid.width;
  const leastWidth = body.header ? filledWidth(header) : width;
  const hasComments = /^\s*#\s*[^\s,;|]/.test(body.header?.text ?? '') && header[0] !== '#';
  /** The last row's line, if it is labelled as a sum. */
  let totalsLine: number | undefined;

  const readRow = (split: string[] | undefined, sink: Sink): void => {
    if (!split) throw sink.error('has a quote that is not closed where its field ends');
    // Files joined by `cat` repeat their header.
    const repeatsHeader = header.length > 1 && header.every((title, index) => title === split[index]);
    if (filledWidth(split) === 0 || repeatsHeader) return;
    if (hasComments && split[0]?.startsWith('#') && roles.key !== 0) return sink.skip('with a comment');
    const fields = mend && split.length > width ? mend(split) : split;
    if (fields.length < leastWidth || filledWidth(fields) > width) {
      throw sink.error(`has ${countOf(fields.length, 'field')} where the others have ${width}`);
    }
    totalsLine = TOTALS_LABEL.test(fields[0] ?? '') ? sink.line : undefined;
    if (totalsLine !== undefined && fields[roles.key] === '') throw sink.error(IS_TOTALS);
    rows.read(checkedKey(fields[roles.key] ?? '', sink), (column) => fields[column] ?? '', sink);
  };

  return {
    description: `${delimiter}-separated${firstLine > 1 ? `, from line ${firstLine}` : ''}: ${rows.describe()}`,
    sizes: rows.sizes,
    columns: rows.columns,
    warnings: rows.warnings,
    firstLine,
    read: (lines, sink) => sink.eachLine(splitLines(lines, delimiter), (fields) => readRow(fields, sink)),
    finish: ({ sourceName }) => {
      if (totalsLine === undefined) return;
      throw InputError.atLine(sourceName, totalsLine, IS_TOTALS);
    },
  };
}

function checkedKey(key: string, sink: Sink): string {
  if (key === '') throw sink.error('has no key');
  if (!ROUNDED_BY_SPREADSHEET.test(key)) return key;
  throw sink.error(
    `has the key ${quote(key)}, which a spreadsheet has rounded, so export that column as text`,
  );
}
