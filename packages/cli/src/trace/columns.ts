// Which column of a table, or which field of a record, holds what.

import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { isBlank, isNumeric } from './cells.js';
import {
  BLOCK_NUMBER_NAMES,
  isCalled,
  NAMES,
  normalize,
  REQUEST_NAMES,
  type Role,
  soundsLikeBytes,
  soundsLikeSize,
} from './column-names.js';
import { isUrl, REQUEST_LINE } from './http.js';
import { type ColumnChoice, holdsForMost, type LayoutOptions } from './layout.js';
import { isHttpMethod, operationNamed } from './operation-names.js';
import { Operation } from './requests.js';
import { parseTime } from './times.js';

/** Indexes, from 0. */
export type Columns = { key: number } & { [role in Role]?: number | undefined };

/** The first rows of a file. */
export interface Table {
  /** Empty when there is none. */
  header: readonly string[];
  rows: readonly (readonly string[])[];
  /** Where the layout has the roles that the header does not name. */
  usual?: Partial<Columns> | undefined;
}

/** Whether this row, taken as a header, has the key's column. */
export function namesKey(fields: readonly string[], { keyColumn }: LayoutOptions): boolean {
  if (typeof keyColumn === 'string') return fields.some((field) => normalize(field) === normalize(keyColumn));
  return fields.some((field) => NAMES.key.flat().includes(normalize(field)));
}

/** `undefined` when nothing tells which column has the key. */
export function chooseColumns(table: Table, options: LayoutOptions): Columns | undefined {
  const choose = (
    choice: ColumnChoice | false | undefined,
    flag: string,
    find: () => number | undefined,
  ): number | undefined => {
    if (choice === false) return undefined;
    return choice === undefined ? find() : findChoice(table, choice, `--${flag}-column`);
  };
  const key = choose(options.keyColumn, 'key', () => findRole(table, 'key') ?? findRequest(table));
  if (key === undefined) return undefined;

  const size = choose(options.sizeColumn, 'size', () => findRole(table, 'size') ?? findSize(table, key));
  const method = findMethod(table, key);
  const isHttp = method !== undefined || holdsRequestLines(table, key);
  const operation = choose(options.opColumn, 'op', () => (isHttp ? undefined : findOperation(table, key)));
  const http = isHttp && options.opColumn !== false && (operation ?? method) === method;

  // A TTL is of no use without times, and times are of little without a TTL.
  const ttl = choose(options.ttlColumn, 'ttl', () => findRole(table, 'ttl'));
  const time = choose(options.timeColumn, 'time', () => {
    if (ttl !== undefined) return findRole(table, 'time');
    const found = options.wantsTimes ? findRole(table, 'time') : undefined;
    return holds(table, found, (cell) => parseTime(cell) !== undefined) ? found : undefined;
  });
  if (options.ttlColumn && time === undefined) throw new UsageError('--ttl-column needs --time-column too.');

  // CacheLib's traces, which have repeat counts, number their keys and give the real length apart.
  const repeats = findRole(table, 'repeats');
  return {
    key,
    size,
    ...(http ? { method, status: findRole(table, 'status') } : { operation }),
    time,
    ttl: time === undefined ? undefined : ttl,
    ...(holds(table, repeats, isNumeric) && { repeats, keySize: findRole(table, 'keySize') }),
  };
}

/** Numeric columns that might hold the sizes, for when none is sure to. */
export function possibleSizes(table: Table, key: number): string[] {
  return table.header.filter(
    (name, index) => index !== key && soundsLikeSize(name) && holds(table, index, isNumeric),
  );
}

/** Whether the key is a whole `GET /p/1 HTTP/1.1`. */
export function holdsRequestLines(table: Table, key: number): boolean {
  return holds(table, key, (cell) => / HTTP\/[\d.]+$/.test(cell) && REQUEST_LINE.test(cell));
}

/** Of most of the cells that are filled, of which there are some. */
export function holds({ rows }: Table, column: number | undefined, test: (cell: string) => boolean): boolean {
  if (column === undefined) return false;
  const cells = rows.map((row) => row[column] ?? '').filter((cell) => !isBlank(cell));
  return cells.length > 0 && holdsForMost(cells, test);
}

function findRole({ header, usual }: Table, role: Role): number | undefined {
  for (const names of NAMES[role]) {
    const called = header.filter((name) => isCalled(name, names));
    const depth = Math.min(...called.map((name) => name.split('.').length));
    const found = called.filter((name) => name.split('.').length === depth);
    if (found.length > 1 && (role === 'key' || role === 'size')) {
      throw new UsageError(
        `The ${role} could be in ${found.map(quote).join(' or ')}, so choose with --${role}-column.`,
      );
    }
    if (found[0] !== undefined) return header.indexOf(found[0]);
  }
  return usual?.[role];
}

function findRequest(table: Table): number | undefined {
  return REQUEST_NAMES.map((wanted) => table.header.findIndex((name) => isCalled(name, [wanted]))).find(
    (index) => holds(table, index, isUrl) || holdsRequestLines(table, index),
  );
}

function findSize(table: Table, key: number): number | undefined {
  const [only, ...others] = possibleSizes(table, key).filter(soundsLikeBytes);
  return only === undefined || others.length > 0 ? undefined : table.header.indexOf(only);
}

function findMethod(table: Table, key: number): number | undefined {
  const method = findRole(table, 'method');
  return holds(table, method, isHttpMethod) && holds(table, key, isUrl) ? method : undefined;
}

/** By its name, or else by what it holds, so that no set is taken for a get. */
function findOperation(table: Table, key: number): number | undefined {
  const { header, rows } = table;
  // Block traces have an `op` too, but theirs are not a cache's operations.
  const isBlockTrace = isCalled(header[key] ?? '', BLOCK_NUMBER_NAMES);
  const isOperation = (cell: string): boolean =>
    operationNamed(cell) !== undefined && !(isBlockTrace && /^(?:read|write)$/i.test(cell));
  const named = findRole(table, 'operation');
  if (named !== undefined && rows.some((row) => isOperation(row[named] ?? ''))) return named;

  const isGet = (cell = ''): boolean => operationNamed(cell) === Operation.get && /get|hit|miss/i.test(cell);
  const found = Array.from({ length: widthOf(table) }, (_, column) => column).filter(
    (column) => column !== key && holds(table, column, isOperation) && rows.some((row) => isGet(row[column])),
  );
  // One that has more than hits and misses tells more.
  return found.find((column) => rows.some((row) => /get/i.test(row[column] ?? ''))) ?? found[0];
}

function findChoice(table: Table, choice: ColumnChoice, flag: string): number {
  const { header } = table;
  if (typeof choice === 'number') {
    const width = widthOf(table);
    if (choice > width)
      throw new UsageError(`${flag} is ${choice}, but the trace's last column is ${width}.`);
    return choice - 1;
  }
  const alike = header.flatMap((name, index) => (normalize(name) === normalize(choice) ? [index] : []));
  const found = alike.length > 1 ? alike.filter((index) => header[index] === choice) : alike;
  if (found.length === 1 && found[0] !== undefined) return found[0];
  const cause =
    alike.length > 1
      ? 'several columns have that name'
      : header.length > 0
        ? `the header has only ${header.map(quote).join(', ')}`
        : 'the trace has no header';
  throw new UsageError(`${flag} is ${quote(choice)}, but ${cause}. A position, counted from 1, works too.`);
}

/** The column's name in quotes, or else its position. */
export function titleOf(header: readonly string[], column: number): string {
  const name = header[column];
  return name ? quote(name) : `column ${column + 1}`;
}

/** Those with no role, but for any that the header leaves unnamed. */
export function unusedColumns(table: Table, roles: Columns): number[] {
  const used = Object.values(roles);
  const { header } = table;
  return Array.from({ length: header.length || widthOf(table) }, (_, column) => column).filter(
    (column) => header[column] !== '' && !used.includes(column),
  );
}

function widthOf({ header, rows }: Table): number {
  return Math.max(1, header.length, ...rows.map((row) => row.length));
}
