import { describeValue } from '../support/describe-value.js';

/** All that a segment holds, as JSON data by key. */
export function contentsOf(cache) {
  const records = [...cache.records()].sort((a, b) => (a.key < b.key ? -1 : 1));
  return records.map(({ key, type, value, expiresAt, staleTtl, tags }) => ({
    key,
    type,
    value: describeValue(type === 'serialized' ? Buffer.from(value.bytes) : value),
    expiresAt,
    staleTtl,
    tags,
  }));
}
