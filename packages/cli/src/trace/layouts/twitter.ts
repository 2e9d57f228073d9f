// Twitter's cache traces: timestamp, key, key size, value size, client, operation, TTL.

import { isNumeric } from '../cells.js';
import { type Delimiter, filledWidth } from '../fields.js';
import { findBody, gridsOf } from '../grid.js';
import { holdsForMost, type Layout } from '../layout.js';
import { operationNamed } from '../operation-names.js';
import { tableReader } from '../table-reader.js';

const COLUMNS = { key: 1, size: 3, operation: 5, time: 0, ttl: 6 } as const;
const KEY_SIZE = 2;
const WIDTH = 7;

export const twitter: Layout = (sample) => {
  const body = gridsOf(sample, rejoinIfCertain)
    .map(findBody)
    .find((found) => found && holdsForMost(found.rows, (row) => isTwitterRow(row.fields)));
  if (!body) return undefined;
  const mend = body.grid.delimiter === 'comma' ? rejoinKey : undefined;
  return tableReader(body, sample.options, { usual: COLUMNS, mend });
};

function isTwitterRow(fields: readonly string[]): boolean {
  return (
    filledWidth(fields) === WIDTH &&
    operationNamed(fields[COLUMNS.operation] ?? '') !== undefined &&
    [COLUMNS.time, COLUMNS.size, COLUMNS.ttl].every((index) => isNumeric(fields[index]))
  );
}

/** Keys are not quoted, so one with a comma takes several fields. */
function rejoinKey(fields: string[]): string[] {
  const end = filledWidth(fields) - (WIDTH - KEY_SIZE);
  if (end <= KEY_SIZE) return fields;
  const mended = [fields[0] ?? '', fields.slice(COLUMNS.key, end).join(','), ...fields.slice(end)];
  return isTwitterRow(mended) ? mended : fields;
}

/** Until the layout is known, a wider row may be of another table, so the key's size must agree too. */
function rejoinIfCertain(fields: string[], delimiter: Delimiter): string[] {
  const mended = delimiter === 'comma' ? rejoinKey(fields) : fields;
  return Number(mended[KEY_SIZE]) === Buffer.byteLength(mended[COLUMNS.key] ?? '') ? mended : fields;
}
