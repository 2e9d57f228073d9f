// The flags that `replay` and `stress --trace` share.

import { Flags, type Interfaces } from '@oclif/core';
import { flagOf, parseBytes } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { type Delimiter, DELIMITERS } from './fields.js';
import type { ColumnChoice } from './layout.js';
import type { TraceOptions } from './trace.js';
import type { SizeRange } from './value-size.js';

/** `100000`, `100_000`, `100k` or `1.5m`; at least 1. */
export function parseCount(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([km]?)$/i.exec(text.trim().replaceAll('_', '')) ?? [];
  const count = Number(`${amount}e${{ k: 3, m: 6 }[unit.toLowerCase()] ?? 0}`);
  if (Number.isSafeInteger(count) && count >= 1) return count;
  throw new UsageError(`"${text}" is not a count of 1 or more, such as 4, 5000 or 100k`);
}

/** Items between commas, each once. */
export function listOf<T>(parseItem: (text: string) => T): (text: string) => T[] {
  return (text) => [...new Set(text.split(',').map((item) => parseItem(item.trim())))];
}

function parseSizeRange(text: string): SizeRange {
  const [min = 0, max = min, ...more] = text.split(/-|\.\./).map(parseBytes);
  if (more.length === 0 && min <= max && max < 2 ** 32) return { min, max };
  throw new UsageError(`"${text}" is neither a size under 4GiB nor a rising range such as 100-4KiB`);
}

function parseColumn(text: string): ColumnChoice {
  if (/^0*$/.test(text.trim()))
    throw new UsageError(`"${text}" is neither a name nor a position counted from 1`);
  return /^\d+$/.test(text) ? Number(text) : text;
}

function parseDelimiter(given: string): Delimiter | 'none' {
  const text = given.toLowerCase();
  const names = Object.keys(DELIMITERS) as Delimiter[];
  const found = text === 'none' ? text : names.find((name) => text === name || text === DELIMITERS[name]);
  if (found) return found;
  throw new UsageError(`"${given}" is not ${names.join(', ')} or none`);
}

export const countFlag = flagOf('<count>', parseCount);
export const sizeRangeFlag = flagOf('<size[-size]>', parseSizeRange);

const columnFlag = flagOf('<name|position>', parseColumn);
const optionalColumnFlag = flagOf(
  '<name|position|none>',
  (text) => text.toLowerCase() !== 'none' && parseColumn(text),
);

export const layoutFlags = {
  'key-column': columnFlag({
    summary:
      'The column of the keys, by name or counted from 1, or their JSON field, as in req.url. Default: told from the names.',
    helpGroup: 'TRACE',
  }),
  'size-column': columnFlag({
    summary: 'The column or field of the values’ sizes, in bytes.',
    helpGroup: 'TRACE',
    exclusive: ['value-size'],
  }),
  'op-column': optionalColumnFlag({
    summary: 'The column or field of the operations; none takes every row for a get.',
    helpGroup: 'TRACE',
  }),
  'time-column': columnFlag({ summary: 'The column or field of the times.', helpGroup: 'TRACE' }),
  'ttl-column': optionalColumnFlag({
    summary: 'The column or field of the TTLs; with none, nothing expires.',
    helpGroup: 'TRACE',
  }),
  'ttl-unit': Flags.option({ options: ['s', 'ms'] as const })({
    summary: 'The unit of the TTLs. Default: s, unless their name ends in ms.',
    helpGroup: 'TRACE',
  }),
  delimiter: flagOf(
    '<name>',
    parseDelimiter,
  )({
    summary: 'comma, semicolon, tab, pipe or space; none takes each whole line as a key. Default: detected.',
    helpGroup: 'TRACE',
  }),
};

type TraceFlags = Interfaces.InferredFlags<typeof layoutFlags> & { 'value-size': SizeRange | undefined };

export function traceOptions(flags: TraceFlags): TraceOptions {
  const columns = {
    keyColumn: flags['key-column'],
    sizeColumn: flags['size-column'],
    opColumn: flags['op-column'],
    timeColumn: flags['time-column'],
    ttlColumn: flags['ttl-column'],
  };
  if (flags.delimiter === 'none' && Object.values(columns).some(Boolean)) {
    throw new UsageError('With --delimiter none there are no columns to choose from.');
  }
  return {
    ...columns,
    delimiter: flags.delimiter,
    ttlUnit: flags['ttl-unit'],
    valueSize: flags['value-size'],
  };
}
