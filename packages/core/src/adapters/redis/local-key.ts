import { createHash } from 'node:crypto';

/** At three bytes a character, this leaves room for a prefix within the cache's 4,096 bytes. */
const MAX_PLAIN_KEY_LENGTH = 1024;

/**
 * The name in the segment of a Redis key, which may be far longer than a segment's keys can be. A digest
 * follows a lone surrogate, which no Redis key holds, so it is never mistaken for one.
 */
export function localKey(prefix: string, key: string): string {
  if (key.length <= MAX_PLAIN_KEY_LENGTH) return prefix + key;
  return `${prefix}\ud800${createHash('sha256').update(key).digest('base64url')}`;
}
