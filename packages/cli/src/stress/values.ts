// Values that prove which key they belong to, at the cost of one string comparison.
//
// Every process derives the same random text. A value is a window on it, and a checksum of the key and the
// value's length says where that window starts, give or take a version from 0 to 15. The low four bits of each
// character are its position's, so a value's first character tells its version, and two versions differ in
// every byte. Hence a torn value, a cut one, or another key's, is not the window that it should be.

import { constants } from 'node:buffer';
import { scramble } from '../trace/hash.js';

/** Few enough that the text stays in the processor's cache. */
const STARTS = 2 ** 18;
const VERSIONS = 16;
/** From `0` to `o`: four runs of sixteen printable characters. */
const FIRST_CHARACTER = 0x30;

/** An empty value could not be told from another key's. */
export const MIN_VALUE_BYTES = 1;
/** The text is one string. */
export const MAX_VALUE_BYTES = constants.MAX_STRING_LENGTH - STARTS - VERSIONS;

/** What the workers write, and how they know it again. */
export interface ValueKind {
  /** The most that a value takes beside its `bytes`. */
  readonly overheadBytes: number;
  make(keyHash: number, bytes: number, version: number): unknown;
  /** The `bytes` with which `make` could have returned `value` for this key, or 0 if it could not have. */
  validBytes(keyHash: number, value: unknown): number;
  prepare(bytes: number): this;
}

export class Values implements ValueKind {
  readonly overheadBytes = 0;
  #text = '';

  /** Any integer will do for `version`. */
  make(keyHash: number, bytes: number, version: number): string {
    return this.#window(checksum(keyHash, bytes) + (version & (VERSIONS - 1)), bytes);
  }

  /** Whether `make` could have returned `value` for this key. */
  isValid(keyHash: number, value: string): boolean {
    if (value.length < MIN_VALUE_BYTES) return false;
    const start = checksum(keyHash, value.length);
    const version = (value.charCodeAt(0) - start) & (VERSIONS - 1);
    return value === this.#window(start + version, value.length);
  }

  validBytes(keyHash: number, value: unknown): number {
    return typeof value === 'string' && this.isValid(keyHash, value) ? value.length : 0;
  }

  /** Makes the text for values of up to `bytes` now, rather than at their first use. */
  prepare(bytes: number): this {
    const text = Buffer.allocUnsafe(STARTS + VERSIONS + bytes);
    for (let position = 0; position < text.length; position++) {
      text[position] = FIRST_CHARACTER + (scramble(position) & 0x30) + (position & (VERSIONS - 1));
    }
    this.#text = text.toString('latin1');
    return this;
  }

  #window(start: number, bytes: number): string {
    if (start + bytes > this.#text.length) this.prepare(Math.min(2 * bytes, MAX_VALUE_BYTES));
    return this.#text.slice(start, start + bytes);
  }
}

function checksum(keyHash: number, bytes: number): number {
  return scramble(keyHash ^ Math.imul(bytes, 0x9e3779b1)) & (STARTS - 1);
}
