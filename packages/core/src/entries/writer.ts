// The writes that take more than handing their arguments to the engine.
import {
  checkDuration,
  checkFunction,
  checkOptions,
  checkString,
  checkTtl,
  kindOf,
} from '../options/arguments.js';
import type { Connection } from '../segment/connection.js';
import { Condition, native, NO_VERSION, type Tags } from '../native/addon.js';
import { faultNameOf } from '../segment/faults.js';
import { parseVersion, readForUpdate } from './reader.js';
import { tagsFrom } from './tags.js';
import type { CounterOptions, SetOptions, Version } from '../types.js';
import { ShmCacheError } from '../errors.js';
import {
  encode,
  encodedFor,
  encodeOwned,
  type Encoded,
  outOfExchange,
  withoutShapes,
} from '../codec/values.js';

const SET_OPTIONS = ['ttl', 'staleTtl', 'tags'];
const COUNTER_OPTIONS = ['initial', 'ttl', 'tags'];

export interface Lifetime {
  ttlMs: number;
  staleMs: number;
  tags?: Tags;
}

function ttlOf(connection: Connection, ttl: number | undefined): number {
  return ttl === undefined ? connection.settings.ttlMs : checkTtl(ttl);
}

export function lifetimeOf(connection: Connection, options: SetOptions | undefined): Lifetime {
  checkOptions(options, SET_OPTIONS);
  const staleTtl = options?.staleTtl;
  return {
    ttlMs: ttlOf(connection, options?.ttl),
    staleMs: staleTtl === undefined ? 0 : checkDuration(staleTtl, 'staleTtl'),
    tags: options?.tags === undefined ? undefined : tagsFrom(options.tags),
  };
}

export function store(connection: Connection, key: string, value: Encoded, lifetime: Lifetime): void {
  if (lifetime.tags !== undefined)
    return void storeEncodedIf(connection, key, value, lifetime, { when: Condition.Always });
  const encoded = encodedFor(connection.codec, value);
  try {
    native.set(connection.handle, key, encoded.payload, encoded.type, lifetime.ttlMs, lifetime.staleMs);
  } catch (error) {
    store(connection, key, recoverWith(connection, error, encoded), lifetime);
  }
}

/** Returns the value to store again, unless it throws. */
function recoverWith(connection: Connection, error: unknown, encoded: Encoded): Encoded {
  if (faultNameOf(error) === 'ShapesPaused') return withoutShapes(encoded);
  const kept = outOfExchange(encoded);
  connection.recover(error);
  return kept;
}

interface Precondition {
  when: Condition;
  version?: Version | undefined;
  keepExpiry?: boolean;
  keepStaleMs?: boolean;
}

export function storeIf(
  connection: Connection,
  key: string,
  value: unknown,
  lifetime: Lifetime,
  precondition: Precondition,
): boolean {
  checkString(key, 'key');
  const encoded = encode(value, connection.codec, connection.checkSize);
  return storeEncodedIf(connection, key, encoded, lifetime, precondition);
}

function storeEncodedIf(
  connection: Connection,
  key: string,
  encoded: Encoded,
  { ttlMs, staleMs, tags }: Lifetime,
  { when, version, keepExpiry = false, keepStaleMs = false }: Precondition,
): boolean {
  const expected = when === Condition.IfVersion ? parseVersion(version as Version) : undefined;
  for (;;) {
    encoded = encodedFor(connection.codec, encoded);
    const count = expected?.segmentId === connection.description.id ? expected.count : NO_VERSION;
    try {
      return native.setIf(
        connection.handle,
        key,
        encoded.payload,
        encoded.type,
        ttlMs,
        staleMs,
        when,
        count,
        expected?.stripe ?? 0,
        keepExpiry,
        keepStaleMs,
        tags,
      );
    } catch (error) {
      encoded = recoverWith(connection, error, encoded);
    }
  }
}

/** Every pair is checked and encoded first, so that misuse stores nothing. */
export function storeMany(
  connection: Connection,
  pairs: Iterable<readonly [string, unknown]>,
  lifetime: Lifetime,
): void {
  if (typeof pairs !== 'object' || !(Symbol.iterator in Object(pairs))) {
    throw new TypeError(`pairs must be an array or a Map of [key, value], not ${kindOf(pairs)}`);
  }
  const entries = Array.from(pairs, (pair): [string, Encoded] => {
    if (!Array.isArray(pair)) throw new TypeError(`each of pairs must be [key, value], not ${kindOf(pair)}`);
    checkString(pair[0], 'each key of pairs');
    // A Buffer that will be refused in its turn is not worth a copy.
    const refused = Buffer.isBuffer(pair[1]) && pair[1].length > connection.description.limits.maxEntryBytes;
    return [pair[0], (refused ? encode : encodeOwned)(pair[1], connection.codec)];
  });
  connection.call((handle) => native.ping(handle));
  for (const [key, encoded] of entries) store(connection, key, encoded, lifetime);
}

export function update<V>(
  connection: Connection,
  key: string,
  change: (old: V | undefined) => V | undefined,
  options: SetOptions | undefined,
): V | undefined {
  checkFunction(change, 'fn');
  const lifetime = lifetimeOf(connection, options);
  const keepExpiry = options?.ttl === undefined;
  const keepStaleMs = keepExpiry && options?.staleTtl === undefined;
  const { lockTimeoutMs } = connection.settings;
  const startedAt = performance.now();
  for (let tries = 1; ; tries++) {
    const old = readForUpdate(connection, key);
    if (options?.tags === undefined) lifetime.tags = old?.tags;
    const value = change(old?.value as V | undefined);
    const when = old === undefined ? Condition.IfAbsent : Condition.IfVersion;
    if (storeIf(connection, key, value, lifetime, { when, version: old?.version, keepExpiry, keepStaleMs }))
      return value;
    // Stops when one more try of the average length would not end in time.
    const spentMs = performance.now() - startedAt;
    if (tries > 1 && spentMs + spentMs / tries > lockTimeoutMs) {
      throw new ShmCacheError(
        'LOCK_TIMEOUT',
        `Another writer changed ${JSON.stringify(key)} during each of ${tries} tries to update it, over ` +
          `${Math.round(spentMs)} ms. Have its writers take turns under withLock, or split the value.`,
      );
    }
  }
}

function checkWhole(value: unknown, name: string): number | bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value !== 'number')
    throw new TypeError(`${name} must be a number or a bigint, not ${kindOf(value)}`);
  if (!Number.isSafeInteger(value))
    throw new RangeError(`${name} must be a safe integer or a bigint, not ${value}`);
  return value;
}

export function count(
  connection: Connection,
  key: string,
  by: number | bigint,
  sign: 1 | -1,
  options: CounterOptions | undefined,
): number | bigint {
  checkString(key, 'key');
  checkWhole(by, 'by');
  checkOptions(options, COUNTER_OPTIONS);
  const initial = checkWhole(options?.initial ?? 0, 'initial');
  const ttlMs = ttlOf(connection, options?.ttl);
  const tags = tagsFrom(options?.tags);
  if (typeof by === 'bigint') {
    return connection.call((handle) =>
      native.incrementBigint(handle, key, by * BigInt(sign), BigInt(initial), ttlMs, tags),
    );
  }
  if (!Number.isSafeInteger(Number(initial))) throw connection.errorFor('Overflow');
  return connection.call((handle) =>
    native.incrementNumber(handle, key, by * sign, Number(initial), ttlMs, tags),
  );
}
