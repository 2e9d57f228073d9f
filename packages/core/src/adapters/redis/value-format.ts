// How a value looks in Redis. A string is its own UTF-8, so other clients can read and write it. Anything
// else is in the cache's own encoding, behind a mark that no UTF-8 text starts with:
//
//   | 0xFF "shm" | "t" | the encoding's text form |       | 0xFF "shm" | "b" | its binary form |

import { isUtf8 } from 'node:buffer';
import { isUint8Array } from 'node:util/types';
import { checkFunction } from '../../options/arguments.js';
import { decodeObject, encodeObject } from '../../codec/object-codec.js';
import type { Serializer } from '../../index.js';
import { survivesUtf8 } from './options.js';

/** What Redis holds under a key. A string stands for its UTF-8 bytes. */
export type Payload = string | Buffer;

export interface ValueFormat {
  encode(value: unknown): Payload;
  /** The form of a reply that is cheapest to decode again and again. */
  fromReply(bytes: Buffer): Payload;
  decode(payload: Payload): unknown;
}

const TEXT_MARK = Buffer.from('\xffshmt', 'latin1');
const BINARY_MARK = Buffer.from('\xffshmb', 'latin1');

const BUILT_IN_FORMAT: ValueFormat = {
  encode(value) {
    if (typeof value === 'string' && survivesUtf8(value)) return value;
    const encoded = encodeObject(value);
    return Buffer.concat(
      typeof encoded === 'string' ? [TEXT_MARK, Buffer.from(encoded)] : [BINARY_MARK, encoded],
    );
  },
  fromReply: (bytes) => (isUtf8(bytes) ? bytes.toString() : bytes),
  decode(payload) {
    if (typeof payload === 'string') return payload;
    if (startsWith(payload, TEXT_MARK)) return decodeObject(payload.toString('utf8', TEXT_MARK.length));
    if (startsWith(payload, BINARY_MARK)) return decodeObject(payload.subarray(BINARY_MARK.length));
    return payload;
  },
};

export function formatOf(serializer: Serializer | undefined): ValueFormat {
  if (serializer === undefined) return BUILT_IN_FORMAT;
  const given = serializer as Record<keyof Serializer, unknown> | null;
  checkFunction(given?.encode, 'serializer.encode');
  checkFunction(given?.decode, 'serializer.decode');
  return {
    // Copied, because the command is sent later and a serializer may reuse its buffer.
    encode(value) {
      const bytes: unknown = serializer.encode(value);
      if (!isUint8Array(bytes)) throw new TypeError('serializer.encode must return a Uint8Array');
      return Buffer.from(bytes);
    },
    fromReply: (bytes) => bytes,
    decode: (payload) => serializer.decode(typeof payload === 'string' ? Buffer.from(payload) : payload),
  };
}

function startsWith(bytes: Buffer, mark: Buffer): boolean {
  for (let index = 0; index < mark.length; index++) {
    if (bytes[index] !== mark[index]) return false;
  }
  return true;
}
