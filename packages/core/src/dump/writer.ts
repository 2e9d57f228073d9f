import type { ShmCache } from '../cache.js';
import { toPortable } from '../codec/portable.js';
import { SerializedValue } from '../codec/serialized-value.js';
import { ShmCacheError } from '../errors.js';
import type { EntryRecord, PrefixOptions } from '../types.js';
import type { DumpEntry, DumpLine } from './format.js';
import { linesWithRecords } from './lines.js';

/**
 * Yields the lines of a dump as plain data: a header, the entries and a count. It holds one value at a time,
 * and stalls no writer however slowly it is read. A key that is present throughout comes exactly once.
 * The version is 2 only with tags or the policy `'none'`. Should the first entry with tags be stored after the
 * header has gone out, a second header, marked `continued`, raises the version ahead of it.
 * @throws `SEGMENT_GONE` if the segment is destroyed meanwhile; `VALUE_TOO_LARGE` for a value whose base64
 * or JSON is longer than a string can be.
 */
export function* dumpLines(
  cache: Pick<ShmCache, 'name' | 'geometry' | 'records'>,
  options: PrefixOptions = {},
): Generator<DumpLine, void> {
  for (const line of linesWithRecords(cache, options)) yield 'key' in line ? toDumpEntry(line) : line;
}

/**
 * Returns the line of a dump for one entry, as data that survives JSON whatever the value.
 * @throws `VALUE_TOO_LARGE` if the value's base64 or JSON is longer than a string can be.
 */
export function toDumpEntry({ key, value, expiresAt, staleTtl }: EntryRecord): DumpEntry;
// The signature above is the released one, which test/compatibility holds to the letter.
export function toDumpEntry({ key, value, expiresAt, staleTtl, tags }: EntryRecord): DumpEntry {
  let entry: DumpEntry;
  try {
    entry = withValue(key, value);
  } catch (cause) {
    if (!isStringTooLong(cause)) throw cause;
    const message = `As text, the value of ${JSON.stringify(key)} is longer than a JavaScript string can be.`;
    throw new ShmCacheError('VALUE_TOO_LARGE', message, { cause });
  }
  if (expiresAt !== undefined) entry.expiresAt = Math.round(expiresAt);
  if (staleTtl) entry.staleTtl = staleTtl;
  if (tags?.length) entry.tags = tags;
  return entry;
}

/** Node and V8 each have an error for it. */
function isStringTooLong(error: unknown): boolean {
  const { code, message } = error as NodeJS.ErrnoException;
  return code === 'ERR_STRING_TOO_LONG' || message === 'Invalid string length';
}

function withValue(key: string, value: unknown): DumpEntry {
  if (typeof value === 'string') return { key, value };
  if (typeof value === 'bigint') return { key, value: String(value), type: 'bigint' };
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { key, value: '-0', type: 'number' };
    return Number.isFinite(value) ? { key, value } : { key, value: String(value), type: 'number' };
  }
  if (Buffer.isBuffer(value)) return { key, value: value.toString('base64'), type: 'bytes' };
  if (value instanceof SerializedValue) {
    return { key, value: Buffer.from(value.bytes).toString('base64'), type: 'serialized' };
  }
  const { json, tagged } = toPortable(value);
  return tagged ? { key, value: json, type: 'tagged' } : { key, value: json };
}
