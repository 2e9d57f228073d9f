// A dump is judged before its segment exists, by figures that restate the engine's. Here they are compared.
import { DumpReader } from 'shmcache';
import { expect, test } from 'vitest';
import {
  bytesInFormat1,
  bytesOfTags,
  leastBytesInFormat2,
  roomForTags,
} from '../../../dist/core/dump/sizes.js';
import { everyValue } from '../../../test/support/every-value.js';
import { openCache } from '../../../test/support/segments.js';

test.for([
  [1, bytesInFormat1],
  [2, leastBytesInFormat2],
] as const)('every kind of value takes in format %i what was foreseen', ([format, foresee]) => {
  const cache = openCache({ format });
  for (const [key, value] of Object.entries(everyValue())) {
    cache.set(key, value);
    expect(foresee(value), key).toBe(cache.info(key)?.bytes);
  }
});

test.for([
  ['8KiB', 1],
  ['16KiB', 7],
  ['64KiB', 1000],
] as const)('a zone of %s takes %i tags up to the byte that was foreseen', ([zoneSize, count]) => {
  const cache = openCache({ zoneSize });
  const tags = Array.from({ length: count }, (_, index) => `é${index}`);
  const spare = roomForTags(cache.geometry.zoneSize) - bytesOfTags(tags);
  const paddedBy = (bytes: number) => ({
    tags: tags.map((tag, index) => tag + '.'.repeat(Math.floor((bytes + index) / count))),
  });
  cache.set('k', 1, paddedBy(spare));
  expect(() => cache.set('k', 1, paddedBy(spare + 1))).toThrow(/tags take/);
});

test("a dump's reader has the engine's limits on keys and tags", () => {
  const { maxKeyBytes, maxTags, maxTagBytes } = openCache().limits;
  const linesPastLimitsBy = (excess: number) => [
    { key: 'k'.repeat(maxKeyBytes + excess), value: 1 },
    { key: 'k', value: 1, tags: ['t'.repeat(maxTagBytes + excess)] },
    { key: 'k', value: 1, tags: Array.from({ length: maxTags + excess }, (_, index) => `${index}`) },
  ];
  for (const line of linesPastLimitsBy(0)) expect(new DumpReader().read(line)).toMatchObject(line);
  for (const line of linesPastLimitsBy(1)) expect(() => new DumpReader().read(line)).toThrow(/the limit is/);
});
