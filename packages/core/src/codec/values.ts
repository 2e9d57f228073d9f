// Between JavaScript values and what the engine stores. Strings, bytes and numbers go as they are.
import { isUint8Array } from 'node:util/types';
import { decodeObject, encodeObject } from './object-codec.js';
import { ShmCacheError } from '../errors.js';
import { exchange, type Payload, type Raw, type ShapedPayload, Stored } from '../native/addon.js';
import { SerializedValue } from './serialized-value.js';
import { decodeShaped, structureEnd } from './shaped/decoder.js';
import { encodeShaped, type SizeCheck } from './shaped/encoder.js';
import type { ShapeCache } from './shaped/shape-cache.js';
import type { Serializer, ValueType } from '../types.js';

/** What encoding depends on, for one handle on one segment. */
export interface Codec {
  readonly serializer: Serializer | undefined;
  /** Undefined in format 1, where objects are stored as JSON. */
  readonly shapes?: ShapeCache | undefined;
}

export interface Encoded {
  payload: Payload;
  type: Stored;
  /** What the ids in a shaped value refer to. */
  shapes?: ShapeCache | undefined;
}

export const NOTHING: Encoded = { payload: undefined, type: Stored.None };

/** The result lasts until the next call into the engine, or until the application's code runs. */
export function encode(value: unknown, codec: Codec, checkSize?: SizeCheck): Encoded {
  if (typeof value === 'string') return { payload: value, type: Stored.Latin1 };
  if (typeof value === 'number') return { payload: value, type: Stored.Float64 };
  if (value === undefined) return NOTHING;
  if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value)
    return { payload: value, type: Stored.Int64 };
  if (Buffer.isBuffer(value)) return { payload: value, type: Stored.Bytes };
  if (value instanceof SerializedValue) return serialized(value.bytes, 'SerializedValue.bytes must be');
  if (typeof value === 'object' && value !== null) {
    const { serializer, shapes } = codec;
    if (serializer !== undefined)
      return serialized(serializer.encode(value), 'serializer.encode must return');
    if (shapes !== undefined)
      return { payload: encodeShaped(value, shapes, checkSize), type: Stored.Shaped, shapes };
  }
  const payload = encodeObject(value);
  return { payload, type: typeof payload === 'string' ? Stored.ObjectLatin1 : Stored.ObjectBytes };
}

/** As `encode`, for a result that is used later, when the caller or its serializer may have reused a buffer. */
export function encodeOwned(value: unknown, codec: Codec): Encoded {
  const encoded = encode(value, codec);
  const { payload, type } = encoded;
  return isUint8Array(payload) ? { payload: Buffer.from(payload), type } : outOfExchange(encoded);
}

/** The same value, in a form that outlasts the next call into the engine. */
export function outOfExchange(encoded: Encoded): Encoded {
  const { payload, type, shapes } = encoded;
  if (type !== Stored.Shaped || typeof payload !== 'string') return encoded;
  return { payload: [takeBytes(structureEnd(0)), payload], type, shapes };
}

/** A shape's id means nothing outside its segment, so a value that was encoded for another is encoded again. */
export function encodedFor(codec: Codec, encoded: Encoded): Encoded {
  if (encoded.shapes === undefined || encoded.shapes === codec.shapes) return encoded;
  return encode(revive(encoded, codec), codec);
}

/** A shaped value in format 1's encoding, which needs nothing of its segment. */
export function withoutShapes(encoded: Encoded): Encoded {
  const codec = { serializer: undefined };
  return encode(revive(encoded, codec), codec);
}

function serialized(bytes: unknown, rule: string): Encoded {
  if (!isUint8Array(bytes)) throw new TypeError(`${rule} a Uint8Array`);
  return { payload: bytes, type: Stored.Serialized };
}

export function isBytes(type: Stored): boolean {
  return type === Stored.Bytes || type === Stored.ObjectBytes || type === Stored.Serialized;
}

/** Takes small bytes out of the exchange area, which the next call into the engine overwrites. */
export function takeBytes(raw: Raw, offset = 0): Buffer {
  if (typeof raw !== 'number') return raw as Buffer;
  const bytes = Buffer.allocUnsafe(raw);
  exchange.copy(bytes, 0, offset, offset + raw);
  return bytes;
}

/** A value as it has left the engine, in a form that outlasts the next call. */
export function takeEncoded(raw: Raw, type: Stored, { shapes }: Codec): Encoded {
  if (type === Stored.Shaped) return outOfExchange({ payload: raw, type, shapes });
  return { payload: isBytes(type) ? takeBytes(raw) : raw, type };
}

export function decode(raw: Raw, type: Stored, codec: Codec): unknown {
  if (type < Stored.Bytes) return raw;
  if (type === Stored.Shaped) return decodeShaped(raw as ShapedPayload, codec.shapes);
  if (type === Stored.Bytes) return takeBytes(raw);
  if (type === Stored.ObjectBytes) return decodeObject(takeBytes(raw));
  if (type !== Stored.Serialized) return decodeObject(raw as string);
  if (codec.serializer !== undefined) return codec.serializer.decode(takeBytes(raw));
  throw new ShmCacheError(
    'SERIALIZER_REQUIRED',
    "This value was stored through an application's own serializer. Open the cache with that serializer to read it.",
  );
}

/** What a reader would get, had `encoded` been stored. */
export function revive({ payload, type, shapes }: Encoded, codec: Codec): unknown {
  if (type !== Stored.Shaped)
    return decode(isUint8Array(payload) ? Buffer.from(payload) : payload, type, codec);
  const shaped = payload as ShapedPayload;
  return decodeShaped(typeof shaped === 'string' ? shaped : [Buffer.from(shaped[0]), shaped[1]], shapes);
}

export function valueTypeOf(type: Stored): ValueType | undefined {
  if (type <= Stored.Placeholder) return undefined;
  if (type === Stored.Float64) return 'number';
  if (type === Stored.Int64) return 'bigint';
  if (type <= Stored.Wtf8) return 'string';
  return type === Stored.Bytes ? 'bytes' : type === Stored.Serialized ? 'serialized' : 'object';
}
