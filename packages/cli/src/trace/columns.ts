// Which column of a table holds what.

import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { filledWidth } from './fields.js';
import { operationNamed } from './requests.js';

/** A name in the header, or a position counted from 1. */
export type ColumnChoice = string | number;

export interface ColumnChoices {
  keyColumn?: ColumnChoice | undefined;
  /** `false` leaves sizes unread. */
  sizeColumn?: ColumnChoice | false | undefined;
}

/** Indexes, from 0. */
export interface Columns {
  key: number;
  size?: number | undefined;
  operation?: number | undefined;
  time?: number | undefined;
  ttl?: number | undefined;
}

/** For each role, groups of names in the form that `normalize` gives. An earlier group wins. */
const NAMES = {
  key: [
    ['key', 'keys', 'cachekey', 'anonymizedkey'],
    ['objid', 'objectid', 'lbn', 'lba', 'url', 'uri'],
  ],
  size: [
    ['valuesize', 'valuebytes', 'valuesizebytes', 'valuelength', 'objsize', 'objectsize'],
    ['size', 'sizebytes', 'bytes'],
  ],
  operation: [['operation', 'op', 'command', 'cmd']],
  time: [['timestamp', 'timestamps', 'time', 'times', 'ts']],
  ttl: [['ttl', 'ttls', 'ttlsec', 'ttlseconds']],
};

/** Timestamp, key, key size, value size, client, operation, TTL. */
const TWITTER = { key: 1, size: 3, operation: 5, time: 0, ttl: 6 } as const;
const TWITTER_WIDTH = 7;

/** A layout is judged by most rows, so that an odd one is refused later instead of changing the reading. */
export function holdsForMost<T>(items: readonly T[], holds: (item: T) => boolean): boolean {
  return items.filter(holds).length * 2 >= items.length;
}

export function isNumeric(field: string | undefined): boolean {
  return field !== undefined && /^[-+]?\d[\d.,\s]*(?:e[-+]?\d+)?$/i.test(field);
}

function isTwitterRow(fields: readonly string[]): boolean {
  return (
    filledWidth(fields) === TWITTER_WIDTH &&
    operationNamed(fields[TWITTER.operation] ?? '') !== undefined &&
    [TWITTER.time, TWITTER.size, TWITTER.ttl].every((index) => isNumeric(fields[index]))
  );
}

/** Whether this row, taken as a header, has the key's column. */
export function namesKey(fields: readonly string[], { keyColumn }: ColumnChoices): boolean {
  const names = typeof keyColumn === 'string' ? [normalize(keyColumn)] : NAMES.key.flat();
  return fields.some((field) => names.includes(normalize(field)));
}

/** `undefined` when nothing tells which column has the key. */
export function chooseColumns(
  header: readonly string[],
  rows: readonly (readonly string[])[],
  choices: ColumnChoices,
): Columns | undefined {
  const width = Math.max(1, header.length, ...rows.map((row) => row.length));
  const usual: Partial<Columns> = rows.length > 0 && holdsForMost(rows, isTwitterRow) ? TWITTER : {};
  const find = (role: keyof Columns): number | undefined => findRole(header, role) ?? usual[role];
  const choose = (role: 'key' | 'size', choice: ColumnChoice | undefined): number | undefined =>
    choice === undefined ? find(role) : findChoice(header, width, choice, `--${role}-column`);

  const key = choose('key', choices.keyColumn);
  if (key === undefined) return undefined;
  const size = choices.sizeColumn === false ? undefined : choose('size', choices.sizeColumn);
  // Block traces have an `op` too, but theirs are not a cache's operations.
  const op = find('operation');
  const isUnderstood = op !== undefined && rows.some((row) => operationNamed(row[op] ?? '') !== undefined);
  return { key, size, operation: isUnderstood ? op : undefined, ...expiryColumns(find) };
}

/** Neither is of use without the other. */
function expiryColumns(find: (role: keyof Columns) => number | undefined): Pick<Columns, 'time' | 'ttl'> {
  const ttl = find('ttl');
  const time = ttl === undefined ? undefined : find('time');
  return time === undefined ? {} : { time, ttl };
}

function findRole(header: readonly string[], role: keyof Columns): number | undefined {
  for (const names of NAMES[role]) {
    const found = header.filter((name) => names.includes(normalize(name)));
    if (found.length > 1 && (role === 'key' || role === 'size')) {
      throw new UsageError(
        `The ${role} could be in ${found.map(quote).join(' or ')}, so choose with --${role}-column.`,
      );
    }
    if (found[0] !== undefined) return header.indexOf(found[0]);
  }
  return undefined;
}

function findChoice(header: readonly string[], width: number, choice: ColumnChoice, flag: string): number {
  if (typeof choice === 'number') {
    if (choice > width)
      throw new UsageError(`${flag} is ${choice}, but the trace's last column is ${width}.`);
    return choice - 1;
  }
  const found = header.flatMap((name, index) => (normalize(name) === normalize(choice) ? [index] : []));
  if (found.length === 1 && found[0] !== undefined) return found[0];
  const cause =
    found.length > 1
      ? 'several columns have that name'
      : header.length > 0
        ? `the header has only ${header.map(quote).join(', ')}`
        : 'the trace has no header';
  throw new UsageError(`${flag} is ${quote(choice)}, but ${cause}. A position, counted from 1, works too.`);
}

function normalize(name: string): string {
  return name.toLowerCase().replace(/[\s_()#-]/g, '');
}
