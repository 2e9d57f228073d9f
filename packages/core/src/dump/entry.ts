// From one parsed line to an entry. Nothing in the line is trusted, and nothing in it is silently ignored.

import { fromPortable, type Json } from '../codec/portable.js';
import { MAX_TAGS } from '../entries/tags.js';
import { ShmCacheError } from '../errors.js';
import { SerializedValue } from '../codec/serialized-value.js';
import { bytesInFormat1 } from './sizes.js';
import { parseZonedDate } from './zoned-date.js';

export type Fields = Record<string, Json | undefined>;

/** An entry of a dump, with a value that `set` takes. */
export interface RestorableEntry {
  /** The entry's key. */
  key: string;
  /** The decoded value, ready for `set`. Never `undefined`. */
  value: unknown;
  /** When the entry expires, in milliseconds since 1970, which may be past; `undefined` without expiry. */
  expiresAt: number | undefined;
  /** For how many milliseconds after expiry `fetch` may still serve the value; `undefined` for none. */
  staleTtl: number | undefined;
  /** The entry's tags, each once. Absent if it has none. */
  tags?: string[] | undefined;
  /**
   * The bytes that the key and value take in a segment, to compare with `limits.maxEntryBytes`. An object is
   * counted as format 1 stores it; most take less in format 2.
   */
  bytes: number;
}

const FIELDS = ['key', 'value', 'type', 'expiresAt', 'staleTtl', 'tags'];
const SPECIAL_NUMBERS = ['NaN', 'Infinity', '-Infinity', '-0'];
const MAX_DATE_MS = 8.64e15;
const MAX_KEY_BYTES = 4096;
const MAX_TAG_BYTES = 4096;

const VALUE_READERS = new Map<string, (value: Json) => unknown>([
  ['json', (value) => value],
  ['string', (value) => (typeof value === 'string' ? value : refuseValue('a string'))],
  ['number', readNumber],
  ['bigint', readBigint],
  ['bytes', readBase64],
  ['serialized', (value) => new SerializedValue(readBase64(value))],
  ['tagged', readTagged],
]);

export function refuse(cause: string, options?: ErrorOptions): never {
  throw new ShmCacheError('BAD_DUMP', cause, options);
}

/** A short form of someone else's data, for a message. */
export function excerpt(value: Json | undefined): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object';
  const maxCharacters = 40;
  const text = JSON.stringify(value) ?? 'nothing';
  return text.length > maxCharacters ? `${text.slice(0, maxCharacters)}…` : text;
}

export function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

export function parseEntry(fields: Fields): RestorableEntry {
  for (const name in fields) {
    if (!FIELDS.includes(name)) refuse(`${excerpt(name)} is not a field of an entry (${FIELDS.join(', ')})`);
  }
  const { key, value, type } = fields;
  if (key === undefined) refuse('the field "key" is missing');
  if (typeof key !== 'string') refuse(`"key" must be a string, not ${excerpt(key)}`);
  if (value === undefined) refuse('the field "value" is missing');
  const typeName = type ?? 'json';
  const readValue = typeof typeName === 'string' && VALUE_READERS.get(typeName);
  if (!readValue) refuse(`the type ${excerpt(type)} is none of ${[...VALUE_READERS.keys()].join(', ')}`);

  const keyBytes = Buffer.byteLength(key);
  if (keyBytes > MAX_KEY_BYTES) refuse(`its key takes ${keyBytes} bytes, and the limit is ${MAX_KEY_BYTES}`);

  const stored = readValue(value);
  const tags = readTags(fields.tags);
  return {
    key,
    value: stored,
    expiresAt: readExpiry(fields.expiresAt),
    staleTtl: readStaleTtl(fields.staleTtl),
    ...(tags && { tags }),
    bytes: keyBytes + storedBytes(stored),
  };
}

function storedBytes(value: unknown): number {
  try {
    return bytesInFormat1(value);
  } catch (cause) {
    return refuse(`its value cannot be stored (${(cause as Error).message})`, { cause });
  }
}

function refuseValue(expected: string): never {
  return refuse(`for its type, "value" must be ${expected}`);
}

function readNumber(value: Json): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string' && SPECIAL_NUMBERS.includes(value)) return Number(value);
  return refuseValue(`a number or one of the strings ${SPECIAL_NUMBERS.join(', ')}`);
}

function readBigint(value: Json): bigint {
  if (typeof value === 'number' && Number.isSafeInteger(value)) return BigInt(value);
  if (typeof value === 'string' && /^-?\d+$/.test(value)) return BigInt(value);
  return refuseValue('a string of decimal digits');
}

function readBase64(value: Json | Buffer): Buffer {
  if (Buffer.isBuffer(value)) return value;
  const bytes = typeof value === 'string' ? Buffer.from(value, 'base64') : undefined;
  // Node skips what is not base64, which would turn damage into different bytes.
  return bytes && bytes.toString('base64') === value ? bytes : refuseValue('standard base64, with padding');
}

function readTagged(json: Json): unknown {
  let value: unknown;
  try {
    value = fromPortable(json);
  } catch (cause) {
    refuse(`its tagged value cannot be read (${(cause as Error).message})`, { cause });
  }
  // Storing it would delete the key.
  return value === undefined ? refuseValue('something other than undefined') : value;
}

function readExpiry(expiresAt: Json | undefined): number | undefined {
  if (expiresAt === undefined || expiresAt === null) return undefined;
  const ms = typeof expiresAt === 'string' ? parseZonedDate(expiresAt) : expiresAt;
  if (typeof ms === 'number' && Math.abs(ms) <= MAX_DATE_MS) return ms;
  return refuse(
    `"expiresAt" must be milliseconds since 1970 or a date with a zone, such as "2040-01-31T12:00:00Z", not ${excerpt(expiresAt)}`,
  );
}

function readStaleTtl(staleTtl: Json | undefined): number | undefined {
  if (staleTtl === undefined || staleTtl === null) return undefined;
  if (typeof staleTtl === 'number' && staleTtl >= 0 && staleTtl <= MAX_DATE_MS) return staleTtl;
  return refuse(`"staleTtl" must be a number of milliseconds, not ${excerpt(staleTtl)}`);
}

function readTags(tags: Json | undefined): string[] | undefined {
  if (tags === undefined || tags === null) return undefined;
  if (!Array.isArray(tags)) refuse(`"tags" must be an array of strings, not ${excerpt(tags)}`);
  const distinct = [...new Set(tags)].map(readTag);
  if (distinct.length > MAX_TAGS) refuse(`it has ${distinct.length} tags, and the limit is ${MAX_TAGS}`);
  return distinct.length > 0 ? distinct : undefined;
}

function readTag(tag: Json): string {
  if (typeof tag !== 'string') refuse(`each of "tags" must be a string, not ${excerpt(tag)}`);
  const bytes = Buffer.byteLength(tag);
  if (bytes > MAX_TAG_BYTES)
    refuse(`one of its tags takes ${bytes} bytes, and the limit is ${MAX_TAG_BYTES}`);
  return tag;
}
