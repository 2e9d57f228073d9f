// The reads that are more than one call into the engine.
import { checkString, kindOf } from '../options/arguments.js';
import type { Connection } from '../segment/connection.js';
import {
  BATCH_KEYS,
  native,
  type Raw,
  ReadMode,
  Register,
  register,
  registers,
  type ShapedPayload,
  Stored,
  storedType,
} from '../native/addon.js';
import { SerializedValue } from '../codec/serialized-value.js';
import { decodeShaped, structureEnd } from '../codec/shaped/decoder.js';
import type { EntryInfo, EntryRecord, Version, Versioned } from '../types.js';
import { tagsRead } from './tags.js';
import { decode, isBytes, takeBytes, valueTypeOf } from '../codec/values.js';

/** Fills the registers. */
export function read(connection: Connection, key: string, mode: ReadMode): Raw {
  checkString(key, 'key');
  try {
    return native.read(connection.handle, key, mode);
  } catch (error) {
    connection.recover(error);
    return read(connection, key, mode);
  }
}

/** Fills the registers too. */
function readWithTags(connection: Connection, key: string, valueToo: boolean): Raw {
  checkString(key, 'key');
  return connection.call((handle) => native.readWithTags(handle, key, valueToo));
}

export function peek(connection: Connection, key: string): unknown {
  return decode(read(connection, key, ReadMode.Peek), storedType(), connection.codec);
}

/** Versions count per stripe and per segment, so what callers see names both. */
function versionRead(connection: Connection): Version {
  return `${connection.description.id}-${register(Register.Stripe)}-${register(Register.Version)}`;
}

export function parseVersion(version: Version): { segmentId: string; stripe: number; count: number } {
  const [, segmentId, stripe, count] =
    (typeof version === 'string' && /^(\w{16})-(\d{1,5})-(\d+)$/.exec(version)) || [];
  if (segmentId === undefined)
    throw new TypeError('version must be one that getWithVersion or info returned');
  return { segmentId, stripe: Number(stripe), count: Number(count) };
}

export function readVersioned(connection: Connection, key: string): Versioned<unknown> | undefined {
  const raw = read(connection, key, ReadMode.Get);
  if (storedType() === Stored.None) return undefined;
  const version = versionRead(connection);
  return { value: decode(raw, storedType(), connection.codec), version };
}

/** What `update` needs of the entry that it replaces. */
export function readForUpdate(
  connection: Connection,
  key: string,
): (Versioned<unknown> & { tags: string[] | undefined }) | undefined {
  const raw = readWithTags(connection, key, true);
  if (storedType() === Stored.None) return undefined;
  const [version, tags] = [versionRead(connection), tagsRead()];
  return { value: decode(raw, storedType(), connection.codec), version, tags };
}

export function readInfo(connection: Connection, key: string): EntryInfo | undefined {
  read(connection, key, ReadMode.Metadata);
  if (storedType() !== Stored.None && register(Register.Tagged) === 1) readWithTags(connection, key, false);
  const type = valueTypeOf(storedType());
  if (type === undefined) return undefined;
  const ttl = register(Register.TtlMs) || undefined;
  const tags = tagsRead();
  return {
    type,
    bytes: register(Register.Bytes),
    ttl,
    expiresAt: ttl && Date.now() + ttl,
    version: versionRead(connection),
    heat: register(Register.Heat),
    bucket: register(Register.Bucket),
    zone: register(Register.Zone),
    ...(tags && { tags }),
  };
}

export function readRecord(connection: Connection, key: string): EntryRecord | undefined {
  const raw = readWithTags(connection, key, true);
  const type = valueTypeOf(storedType());
  if (type === undefined) return undefined;
  const ttl = register(Register.TtlMs) || undefined;
  const staleTtl = register(Register.StaleMs) || undefined;
  const expiresAt = ttl && Date.now() + ttl;
  const tags = tagsRead();
  const value =
    type === 'serialized' ? new SerializedValue(takeBytes(raw)) : decode(raw, storedType(), connection.codec);
  const record: EntryRecord = { key, value, type, expiresAt, staleTtl };
  if (tags !== undefined) record.tags = tags;
  return record;
}

const collect = (...values: Raw[]): Raw[] => values;

/** A serializer may call the engine again, so it waits until all is out of the registers and the exchange area. */
function decodeBatch(connection: Connection, values: Raw[]): unknown[] {
  let types: Stored[] | undefined;
  let offset = 0;
  for (let i = 0; i < values.length; i++) {
    const type = registers[Register.FirstBatchType + i] as Stored;
    if (type < Stored.Bytes) continue;
    const raw = values[i];
    if (type === Stored.Shaped) {
      values[i] = decodeShaped(raw as ShapedPayload, connection.codec.shapes, offset) as Raw;
      if (typeof raw === 'string') offset = structureEnd(offset);
      continue;
    }
    (types ??= [])[i] = type;
    if (!isBytes(type) || typeof raw !== 'number') continue;
    values[i] = takeBytes(raw, offset);
    offset += raw;
  }
  if (types === undefined) return values;
  return values.map((raw, i) => decode(raw, types[i] ?? Stored.None, connection.codec));
}

export function checkKeys(keys: Iterable<string>): readonly string[] {
  if (typeof keys !== 'object' || !(Symbol.iterator in Object(keys))) {
    throw new TypeError(`keys must be an array of strings, not ${kindOf(keys)}`);
  }
  const list: readonly string[] = Array.isArray(keys) ? (keys as string[]) : [...keys];
  for (const key of list) checkString(key, 'each of keys');
  return list;
}

export function readMany(connection: Connection, keys: readonly string[]): unknown[] {
  if (keys.length === 0) connection.call((handle) => native.ping(handle));
  const values: unknown[] = [];
  for (let first = 0; first < keys.length; first += BATCH_KEYS) {
    const batch = keys.slice(first, first + BATCH_KEYS);
    const raws = connection.call((handle) => native.getBatch(handle, collect, ...batch));
    values.push(...decodeBatch(connection, raws));
  }
  return values;
}
