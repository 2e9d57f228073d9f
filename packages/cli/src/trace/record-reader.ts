// Reads a log whose lines are records with named fields, of which only some are about a cache.

import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { isCalled, NAMES, normalize, REQUEST_NAMES } from './column-names.js';
import { chooseColumns, type Columns, type Table } from './columns.js';
import type { LayoutOptions, Reader, Sample } from './layout.js';
import { adviceOnMessage, MESSAGE_NAMES, messageAmong } from './messages.js';
import { operationMentioned } from './operation-names.js';
import { RowReader } from './rows.js';
import type { Sink } from './sink.js';

/** By name; a nested field's is its path, as in `req.url`. */
export type Fields = Map<string, unknown>;

export interface RecordSyntax {
  name: string;
  /** `undefined` for a line that is no record. */
  parse(line: string): Fields | undefined;
}

const MAX_NAMES = 2000;
const MAX_FIELDS_SHOWN = 12;
const FLAGS = {
  key: 'keyColumn',
  size: 'sizeColumn',
  op: 'opColumn',
  time: 'timeColumn',
  ttl: 'ttlColumn',
} as const;

export function hasKeyField(fields: Fields, { keyColumn }: LayoutOptions): boolean {
  const names = [...fields.keys()];
  if (typeof keyColumn === 'string') return names.some((name) => normalize(name) === normalize(keyColumn));
  return names.some((name) => isCalled(name, [...NAMES.key.flat(), ...REQUEST_NAMES]));
}

/** `records` are those of the sample. */
export function recordReader(sample: Sample, records: readonly Fields[], syntax: RecordSyntax): Reader {
  const options = { ...sample.options, wantsTimes: true };
  const keyed = records.filter((fields) => hasKeyField(fields, options));
  const seen = new Set(keyed.flatMap((fields) => [...fields.keys()]));
  // A field that the user names may first come after the sample.
  const awaited = new Map<string, string>();
  for (const [flag, option] of Object.entries(FLAGS)) {
    const choice = options[option];
    if (typeof choice === 'number') throw new UsageError(`In ${syntax.name}, --${flag}-column takes a name.`);
    if (choice && ![...seen].some((name) => normalize(name) === normalize(choice))) awaited.set(choice, flag);
  }
  const header = [...seen, ...awaited.keys()];
  const table = { header, rows: keyed.map((fields) => header.map((name) => textOf(fields.get(name)))) };
  const roles = chooseColumns(table, options);
  if (!roles) throw noKey(sample, records, syntax);
  if (!('status' in roles) && options.opColumn === undefined) roles.operation ??= findMessage(table);

  const rows = new RowReader(table, roles, options, true);
  const noticeNewFields = (fields: Fields, sink: Sink): void => {
    for (const name of fields.keys()) {
      if (seen.has(name) || seen.size >= MAX_NAMES) continue;
      seen.add(name);
      const flag = awaited.delete(name) ? undefined : flagForUnusedField(name, roles, options);
      if (!flag) continue;
      const place = `line ${sink.line} of ${sample.name}`;
      rows.warnings.push(
        `${quote(name)} first comes on ${place}, and was not read. Give ${flag} ${quote(name)}.`,
      );
    }
  };
  const readLine = (line: string, sink: Sink): void => {
    if (line.trim() === '') return;
    const fields = syntax.parse(line);
    if (!fields) return sink.skipInDoubt(`not in ${syntax.name}`);
    const keys = keysOf(fields.get(header[roles.key] ?? ''), sink);
    if (keys.length === 0) return sink.skip('without a key');
    noticeNewFields(fields, sink);
    for (const key of keys) rows.read(key, (column) => textOf(fields.get(header[column] ?? '')), sink);
  };

  return {
    description: `${syntax.name}: ${rows.describe()}`,
    sizes: rows.sizes,
    columns: rows.columns,
    warnings: rows.warnings,
    read: (lines, sink) => sink.eachLine(lines, (line) => readLine(line, sink)),
    finish: () => {
      for (const [name, flag] of awaited) {
        const cause = `no request in ${sample.name} has that field`;
        throw new UsageError(
          `--${flag}-column is ${quote(name)}, but ${cause}. Give another${choices(fieldsOf(records))}.`,
        );
      }
    },
  };
}

/** A message such as `cache set` is all that tells many a log's sets from its gets. */
function findMessage(table: Table): number | undefined {
  return MESSAGE_NAMES.map((wanted) => table.header.findIndex((name) => isCalled(name, [wanted]))).find(
    (index) => table.rows.some((row) => operationMentioned(row[index] ?? '') !== undefined),
  );
}

function flagForUnusedField(name: string, roles: Columns, options: LayoutOptions): string | undefined {
  const candidates = [
    ['size', 'size'],
    ['operation', 'op'],
    ['ttl', 'ttl'],
  ] as const;
  const found = candidates.find(
    ([role, flag]) =>
      (roles[role] ?? options[FLAGS[flag]]) === undefined && isCalled(name, NAMES[role].flat()),
  );
  return found && `--${found[1]}-column`;
}

/** A call for several keys may list them. */
function keysOf(value: unknown, sink: Sink): string[] {
  const keys: unknown[] = Array.isArray(value) ? value : [value];
  if (keys.some((key) => typeof key === 'number' && Math.abs(key) > Number.MAX_SAFE_INTEGER)) {
    throw sink.error('has a key that is too large a number to be read exactly, so log it as a string');
  }
  return keys.map((key) => textOf(key).replaceAll('\n', '\\n')).filter((key) => key !== '');
}

function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

interface Field {
  name: string;
  /** The distinct ones. */
  values: string[];
  /** One of them, if they are messages. */
  message: string | undefined;
}

/** Those that vary come first, since a key does. */
function fieldsOf(records: readonly Fields[]): Field[] {
  return [...new Set(records.flatMap((fields) => [...fields.keys()]))]
    .filter((name) => !isCalled(name, NAMES.time.flat()))
    .map((name) => {
      const cells = records.map((fields) => textOf(fields.get(name))).filter(Boolean);
      return { name, values: [...new Set(cells)], message: messageAmong(cells, name) };
    })
    .sort((a, b) => Number(b.values.length > 1) - Number(a.values.length > 1));
}

function noKey({ name }: Sample, records: readonly Fields[], syntax: RecordSyntax): UsageError {
  const fields = fieldsOf(records);
  const message = fields.find((field) => field.message !== undefined)?.message;
  const hasChoice =
    message === undefined || fields.some((field) => !field.message && field.values.length > 1);
  const problem = `is in ${syntax.name}, and no field's name says that it is the key`;
  const remedy = hasChoice ? ` Give --key-column with its name${choices(fields)}.` : '';
  return new UsageError(
    `${name.replace(/^standard/, 'Standard')} ${problem}.${remedy}${adviceOnMessage(message)}`,
  );
}

/** The fields that could be the key, with a value of each. */
function choices(fields: readonly Field[]): string {
  const shown = fields
    .filter(({ message }) => message === undefined)
    .slice(0, MAX_FIELDS_SHOWN)
    .map(({ name, values: [value = ''] }) => `${name} for ${quote(value)}`);
  return shown.length > 0 ? ` (${shown.join(', ')})` : '';
}
