// From lines to requests, once the layout is known.

import { countOf, formatCount, quote } from '@shmcache/tui/format';
import { InputError, isLongerThan, type LineBatch } from '../input/text.js';
import { filledWidth, soleField, splitLines } from './fields.js';
import type { Layout, ListLayout, TableLayout } from './layout.js';
import { Operation, OPERATION_NAMES, operationNamed, type Requests } from './requests.js';

const MAX_KEY_BYTES = 4096;
/** Sizes and TTLs are kept in 32 bits, and so are times: as seconds since 1970, that lasts until 2106. */
const MAX_NUMBER = 2 ** 32 - 1;
const DECIMAL = /^\+?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;
const GROUPED_DIGITS = /^[1-9]\d{0,2}(?:[.,\s]\d{3})+$/;
const ROUNDED_BY_SPREADSHEET = /^-?\d(?:[.,]\d+)?E\+\d\d$/;
const TOTALS_LABEL = /^(?:Grand )?(?:Totals?|TOTALS?):?$/;

export class RowParser {
  /** The line being parsed, for messages. */
  #line = 0;
  /** The last row's line, if it is labelled as a sum. */
  #totalsLine: number | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly sourceName: string,
  ) {}

  parse({ firstLine, lines }: LineBatch): Requests {
    const skipped = Math.max(0, this.layout.firstLine - firstLine);
    const body = skipped > 0 ? lines.slice(skipped) : lines;
    this.#line = firstLine + skipped - 1;
    return this.layout.kind === 'list'
      ? this.#parseList(body, this.layout)
      : this.#parseTable(body, this.layout);
  }

  /** Call at the end of the trace. */
  finish(): void {
    if (this.#totalsLine === undefined) return;
    throw InputError.atLine(
      this.sourceName,
      this.#totalsLine,
      'is a row of totals, not a request, so remove it',
    );
  }

  #parseList(lines: readonly string[], { exact }: ListLayout): Requests {
    const keys: string[] = [];
    for (const line of lines) {
      this.#line++;
      const key = exact ? line : soleField(line);
      if (key !== '') keys.push(this.#key(key));
    }
    return { keys };
  }

  #parseTable(lines: readonly string[], layout: TableLayout): Requests {
    const { columns, header } = layout;
    const requests: Requests = {
      keys: [],
      valueBytes: columns.size === undefined ? undefined : [],
      operations: columns.operation === undefined ? undefined : [],
      timesSeconds: columns.time === undefined ? undefined : [],
      ttlsSeconds: columns.ttl === undefined ? undefined : [],
    };
    const leastWidth = header.length > 0 ? filledWidth(header) : layout.width;
    for (const fields of splitLines(lines, layout.delimiter)) {
      this.#line++;
      if (!fields) throw this.#error('has a quote that is not closed where its field ends');
      const width = filledWidth(fields);
      // Files joined by `cat` repeat their header.
      const repeatsHeader = header.length > 1 && header.every((title, index) => title === fields[index]);
      if (width === 0 || repeatsHeader) continue;
      if (fields.length < leastWidth || width > layout.width) {
        throw this.#error(`has ${countOf(fields.length, 'field')} where the others have ${layout.width}`);
      }
      this.#totalsLine = TOTALS_LABEL.test(fields[0] ?? '') ? this.#line : undefined;
      this.#addRow(fields, layout, requests);
    }
    return requests;
  }

  #addRow(fields: readonly string[], { columns }: TableLayout, requests: Requests): void {
    const at = (column: number | undefined): string => (column === undefined ? '' : (fields[column] ?? ''));
    const key = at(columns.key);
    if (key === '') throw this.#error('has no key');
    if (ROUNDED_BY_SPREADSHEET.test(key)) {
      throw this.#error(
        `has the key ${quote(key)}, which a spreadsheet has rounded, so export that column as text`,
      );
    }
    requests.keys.push(this.#key(key));

    const operation = requests.operations && this.#operation(at(columns.operation));
    const needsNoSize = operation === Operation.get || operation === Operation.delete;
    const bytes = requests.valueBytes && this.#size(at(columns.size) || (needsNoSize ? '0' : ''));
    if (bytes !== undefined) requests.valueBytes?.push(bytes);
    if (operation !== undefined) {
      requests.operations?.push(operation === Operation.get && bytes === 0 ? Operation.getOnly : operation);
    }
    requests.timesSeconds?.push(Math.floor(this.#number(at(columns.time), 'time', 'seconds')));
    requests.ttlsSeconds?.push(this.#wholeNumber(at(columns.ttl) || '0', 'TTL', 'seconds'));
  }

  #key(key: string): string {
    if (isLongerThan(key, MAX_KEY_BYTES)) {
      throw this.#error(`has a key longer than the limit of ${formatCount(MAX_KEY_BYTES)} bytes`);
    }
    return key;
  }

  #operation(text: string): Operation {
    const operation = operationNamed(text);
    if (operation !== undefined) return operation;
    throw this.#error(`has the operation ${quote(text)}, which is none of ${OPERATION_NAMES.join(', ')}`);
  }

  #size(text: string): number {
    return this.#wholeNumber(text, 'size', 'bytes');
  }

  #wholeNumber(text: string, what: string, unit: string): number {
    if (GROUPED_DIGITS.test(text)) {
      throw this.#error(`has the ${what} ${quote(text)}, which is ambiguous, so write it without separators`);
    }
    const value = this.#number(text, what, unit);
    if (Number.isInteger(value)) return value;
    throw this.#error(`has the ${what} ${quote(text)}, which is not a whole number of ${unit}`);
  }

  #number(text: string, what: string, unit: string): number {
    if (text === '') throw this.#error(`has no ${what}`);
    if (!DECIMAL.test(text))
      throw this.#error(`has the ${what} ${quote(text)}, which is not a plain number of ${unit}`);
    const value = Number(text);
    if (value > MAX_NUMBER)
      throw this.#error(`has the ${what} ${quote(text)}, which is too large to be in ${unit}`);
    return value;
  }

  #error(problem: string): InputError {
    return InputError.atLine(this.sourceName, this.#line, problem);
  }
}
