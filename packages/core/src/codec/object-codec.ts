// How a value without a direct path is stored. docs/values.md specifies the three forms:
//
//   plain    string   JSON
//   tagged   string   "!" tagged JSON
//   binary   bytes    | 1 | JSON bytes: u32 LE | tagged JSON in UTF-8 | the bytes of each buffer, in order |

import { ShmCacheError } from '../errors.js';
import { type BytesReader, check, isCount, Reviver } from './reviver.js';
import type { Json } from './tagged.js';
import { Tagger } from './tagger.js';

/** No JSON text starts with it. */
const TAGGED_MARK = '!';
const BINARY_MARK = 1;
const JSON_LENGTH_OFFSET = 1;
const BINARY_HEADER_BYTES = 5;
const NO_BYTES = Buffer.alloc(0);

/** Throws a TypeError for what cannot be stored. May run getters, and they may call it again. */
export function encodeObject(value: unknown): string | Uint8Array {
  const buffers: Buffer[] = [];
  // Copied at once, since a getter that runs later may change or detach the original.
  const tagger = new Tagger((bytes) => {
    buffers.push(Buffer.from(bytes));
    return `${bytes.length}`;
  });
  const json = tagger.write(value);
  if (buffers.length > 0) return joinBinary(json, buffers);
  return tagger.usedTags ? TAGGED_MARK + json : json;
}

/** Buffers in the result are slices of `encoded`, which the caller gives up. Throws CORRUPT on damage. */
export function decodeObject(encoded: string | Buffer): unknown {
  try {
    if (typeof encoded !== 'string') return decodeBinary(encoded);
    return encoded[0] === TAGGED_MARK ? decodeTagged(encoded.slice(1), NO_BYTES) : JSON.parse(encoded);
  } catch (cause) {
    throw undecodable(cause);
  }
}

export function undecodable(cause: unknown): ShmCacheError {
  return new ShmCacheError(
    'CORRUPT',
    'A stored value cannot be decoded: it is damaged, or needs a newer Node.js or shmcache. ' +
      'Delete or overwrite its key.',
    { cause },
  );
}

function joinBinary(json: string, buffers: Buffer[]): Buffer {
  const jsonBytes = Buffer.byteLength(json);
  let offset = BINARY_HEADER_BYTES + jsonBytes;
  const encoded = Buffer.allocUnsafe(buffers.reduce((total, buffer) => total + buffer.length, offset));
  encoded[0] = BINARY_MARK;
  encoded.writeUInt32LE(jsonBytes, JSON_LENGTH_OFFSET);
  encoded.write(json, BINARY_HEADER_BYTES);
  for (const buffer of buffers) {
    encoded.set(buffer, offset);
    offset += buffer.length;
  }
  return encoded;
}

function decodeBinary(encoded: Buffer): unknown {
  const jsonEnd = BINARY_HEADER_BYTES + encoded.readUInt32LE(JSON_LENGTH_OFFSET);
  check(encoded[0] === BINARY_MARK && jsonEnd <= encoded.length, 'header');
  return decodeTagged(encoded.toString('utf8', BINARY_HEADER_BYTES, jsonEnd), encoded.subarray(jsonEnd));
}

function decodeTagged(json: string, bytes: Buffer): unknown {
  // Each byte is handed out once, so damaged lengths cannot multiply the input.
  let offset = 0;
  const readNext: BytesReader = (length) => {
    check(isCount(length) && length <= bytes.length - offset, 'byte count');
    return bytes.subarray(offset, (offset += length));
  };
  const value = new Reviver(readNext).revive(JSON.parse(json) as Json);
  check(offset === bytes.length, 'byte count');
  return value;
}
