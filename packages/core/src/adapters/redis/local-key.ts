import { digestOf } from '../keys.js';

/** At three bytes a character, this leaves room for a prefix within the cache's 4,096 bytes. */
const MAX_PLAIN_KEY_LENGTH = 1024;

/**
 * The name in the segment of a Redis key, which may be far longer than a segment's keys can be. A listener of any
 * release invalidates by these names, so they must not change.
 */
export function localKey(prefix: string, key: string): string {
  return prefix + (key.length <= MAX_PLAIN_KEY_LENGTH ? key : digestOf(key));
}
