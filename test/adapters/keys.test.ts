import fc from 'fast-check';
import { expect, test } from 'vitest';
import { digitsAsNumber } from '../../dist/core/adapters/arguments.js';
import { digestOf, isDigested, segmentKey } from '../../dist/core/adapters/keys.js';
import { openCache } from '../support/segments.js';

const PREFIX = 'é:';
const LONG = 'k'.repeat(5000);

test('a key is digested exactly if the segment would refuse it', () => {
  const cache = openCache();
  const unit = fc.constantFrom('a', 'é', '€', '😀', '\ud83d', '\ude00', '\0');
  const nearLimit = fc
    .tuple(unit, fc.integer({ min: 4070, max: 4096 }), fc.string({ unit }))
    .map(([filler, bytes, tail]) => filler.repeat(bytes / Buffer.byteLength(filler)) + tail);
  const property = fc.property(nearLimit, (key) => {
    const stored = segmentKey(PREFIX, key);
    cache.set(stored, 1);
    expect(stored.startsWith(PREFIX)).toBe(true);
    if (isDigested(PREFIX, stored)) expect(() => cache.set(PREFIX + key, 1)).toThrow(/4,?096/);
    else expect(stored).toBe(PREFIX + key);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('keys that differ only at their end, or that copy a digest, stay apart', () => {
  const ends = ['', 'a', '\ud800', '\ud801', '\ufffd'];
  const keys = [...ends.map((end) => LONG + end), digestOf(LONG), digestOf(digestOf(LONG))];
  expect(new Set(keys.map((key) => segmentKey(PREFIX, key))).size).toBe(keys.length);
});

test('a digest is the SHA-256 of the key, which stored entries rely on', () => {
  expect(digestOf('abc')).toBe('\ud800ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0');
});

test('only a string of digits is read as a number', () => {
  expect(['60000', '0', ' 5\n'].map(digitsAsNumber)).toEqual([60_000, 0, 5]);
  const others = ['', ' ', '1h', '0x10', '60_000', undefined, null, -1];
  expect(others.map(digitsAsNumber)).toEqual(others);
});
