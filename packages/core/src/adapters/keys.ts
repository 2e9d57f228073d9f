// An adapter's keys come from requests and may be of any length, while a segment's end at 4,096 bytes.

import { createHash } from 'node:crypto';

/** Mirrors `kMaxKeyBytes`, which is part of the format. */
const MAX_KEY_BYTES = 4096;
const MAX_BYTES_PER_CODE_UNIT = 3;

/** A lone surrogate, which no text that was decoded from UTF-8 or Latin-1 holds. */
const DIGEST_MARK = '\ud800';
const DIGEST_LENGTH = DIGEST_MARK.length + 43;
const LONE_SURROGATE = /\p{Surrogate}/u;
const NEVER_IN_UTF8 = Uint8Array.of(0xff);

/**
 * The key in the segment of an adapter's `key`: `prefix + key` if that fits, and otherwise the prefix and a digest.
 * A key that could pass for a digest is digested too, so no key can be chosen to reach another's entry.
 */
export function segmentKey(prefix: string, key: string): string {
  const plain = prefix + key;
  return fits(plain) && !isDigested(prefix, plain) ? plain : prefix + digestOf(plain.slice(prefix.length));
}

/** Whether a key in the segment holds a digest after its prefix, so that the adapter's key cannot be read from it. */
export function isDigested(prefix: string, keyInSegment: string): boolean {
  return keyInSegment.length === prefix.length + DIGEST_LENGTH && keyInSegment[prefix.length] === DIGEST_MARK;
}

/** 46 bytes that stand for `key`. They name stored entries, so they must stay the same in every release. */
export function digestOf(key: string): string {
  const hash = createHash('sha256');
  // UTF-8 would turn every lone surrogate into the same character.
  if (LONE_SURROGATE.test(key)) hash.update(NEVER_IN_UTF8).update(key, 'utf16le');
  else hash.update(key);
  return DIGEST_MARK + hash.digest('base64url');
}

/** `name` and a colon, with its own colons escaped, so that no key under `a` is also under `a:b`. */
export function keyPart(name: string): string {
  return `${name.replace(/[%:]/g, encodeURIComponent)}:`;
}

function fits(key: string): boolean {
  return key.length * MAX_BYTES_PER_CODE_UNIT <= MAX_KEY_BYTES || Buffer.byteLength(key) <= MAX_KEY_BYTES;
}
