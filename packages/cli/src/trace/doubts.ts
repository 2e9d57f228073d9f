// What may be wrong with a choice of columns, and the flag that would settle it.

import { quote } from '@shmcache/tui/format';
import { BLOCK_NUMBER_NAMES, isCalled, NAMES, type Role } from './column-names.js';
import { type Columns, possibleSizes, type Table, titleOf, unusedColumns } from './columns.js';
import type { LayoutOptions } from './layout.js';
import { messageAmong } from './messages.js';

const OUTCOME = /\b(?:hit|miss)\b|(?<=[a-z_])(?:Hit|Miss)\b|_(?:hit|miss)\b/;

export function doubtsOfColumns(table: Table, roles: Columns, options: LayoutOptions): string[] {
  const nameFor = (role: Role): string | undefined =>
    table.header.find((name) => isCalled(name, NAMES[role].flat()));
  const doubts = [];

  const keys = table.rows.map((row) => row[roles.key] ?? '');
  if (
    !('status' in roles) &&
    (roles.key === roles.operation || messageAmong(keys, table.header[roles.key]))
  ) {
    doubts.push(
      `The keys are from ${titleOf(table.header, roles.key)}, which holds the operation as well as the key, so a key's gets and sets did not meet. Log the key in a field of its own.`,
    );
  }
  const sizes = (roles.size ?? options.sizeColumn) === undefined ? unreadSizes(table, roles) : [];
  if (sizes.length > 0) {
    doubts.push(
      `No sizes were read. If ${sizes.join(' or ')} has the values' bytes, name it with --size-column.`,
    );
  }
  const ttl = nameFor('ttl');
  if (ttl !== undefined && (roles.ttl ?? options.ttlColumn) === undefined) {
    doubts.push(`The TTLs in ${quote(ttl)} were not followed. Name the times with --time-column.`);
  }
  const operation = nameFor('operation');
  const needsNone = 'status' in roles || isCalled(table.header[roles.key] ?? '', BLOCK_NUMBER_NAMES);
  if (operation !== undefined && (roles.operation ?? options.opColumn) === undefined && !needsNone) {
    doubts.push(
      `Every row was taken for a get, as ${quote(operation)} has no known operation. Give --op-column none if that is right.`,
    );
  }
  return doubts;
}

/** Without a header, any whole numbers may be sizes, unless they only rise, as times do, or never change. */
function unreadSizes(table: Table, roles: Columns): string[] {
  if (table.header.length > 0) return possibleSizes(table, roles.key).map(quote);
  return unusedColumns(table, roles)
    .filter((column) => {
      const numbers = table.rows.map((row) => Number(row[column]));
      return numbers.every(Number.isInteger) && numbers.some((number, at) => number < (numbers[at - 1] ?? 0));
    })
    .map((column) => titleOf(table.header, column));
}

/** Those that only an application's own log raises. */
export function doubtsOfLog(
  { header, rows }: Table,
  { ttl, operation }: Columns,
  options: LayoutOptions,
): string[] {
  const doubts = [];
  // Most caches for Node.js count in milliseconds, and most servers in seconds.
  const ttlName = header[ttl ?? -1];
  if (ttlName !== undefined && !/(?:s|sec)\W?$/i.test(ttlName) && options.ttlUnit === undefined) {
    doubts.push(`The TTLs in ${quote(ttlName)} were taken as seconds. Say which with --ttl-unit s or ms.`);
  }
  const calls = rows.map((row) => row[operation ?? -1] ?? '');
  const isOutcome = (call: string): boolean => OUTCOME.test(call) || OUTCOME.test(call.toLowerCase());
  if (calls.some(isOutcome) && calls.some((call) => /get/i.test(call) && !isOutcome(call))) {
    doubts.push(
      'The log has both gets and hits or misses, and each counted as a get. If one call writes both, keep only the gets.',
    );
  }
  return doubts;
}
