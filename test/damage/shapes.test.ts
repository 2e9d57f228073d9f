import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { OFFSETS } from '../crash/support/file-edits.js';
import { pick, randomBytes, seededRandom } from '../support/random.js';
import { attachTo, openCache, openVerifiedCache } from '../support/segments.js';
import { chunkOf, overwrite, regionsOf } from './damage.js';

const seed = Number(process.env.SEED ?? 13);
const CHUNK_HEADER_BYTES = 24;
const CORRUPT = expect.objectContaining({ code: 'CORRUPT' });

/** The error's code in place of a value that cannot be read. */
function tryGet(cache, key) {
  try {
    return cache.get(key);
  } catch (error) {
    return error.code;
  }
}

function valueAt(cache, key) {
  const { offset, bytes } = chunkOf(cache, key);
  const start = offset + CHUNK_HEADER_BYTES + key.length;
  return { start, bytes: readFileSync(cache.path).subarray(start, start + bytes) };
}

function damageName(cache, name) {
  overwrite(cache.path, readFileSync(cache.path).indexOf(name), Buffer.from('?'));
}

function zeroRegion(cache) {
  const { offset, bytes } = regionsOf(cache).shapes;
  overwrite(cache.path, offset, Buffer.alloc(bytes));
}

describe(`a damaged object (seed ${seed})`, () => {
  test('is read as some value, or gives CORRUPT', () => {
    const random = seededRandom(seed);
    const cache = openCache();
    const shared = { at: new Date(1), big: 5n };
    const plain = Array.from({ length: 20 }, (_, id) => ({
      id: id * 999,
      name: 'é'.repeat(id * 8),
      7: [0.5],
    }));
    let rejected = 0;
    for (const value of [plain, [shared, shared, Buffer.from('bytes'), new Map([['€', Buffer.from('m')]])]]) {
      cache.set('key', value);
      const { start, bytes } = valueAt(cache, 'key');
      for (let trial = 0; trial < 1500; trial++) {
        const damaged = Buffer.from(bytes);
        const patch = pick(random, [randomBytes(random, 1 + random(4)), Buffer.alloc(1 + random(8), 0xff)]);
        patch.copy(damaged, random(Math.min(bytes.length, pick(random, [16, 300]))));
        overwrite(cache.path, start, damaged);
        try {
          cache.get('key');
        } catch (error) {
          expect(error).toEqual(CORRUPT);
          rejected++;
        }
      }
    }
    expect(rejected).toBeGreaterThan(1500);
  });

  test('never takes the names of another shape through one changed byte', () => {
    const cache = openCache({ size: '1MiB' });
    cache.set('other', { stranger: 1 });
    cache.set('key', [{ left: 1 }, { right: 1 }]);
    const { start, bytes } = valueAt(cache, 'key');
    const found = new Set();
    for (let at = 0; at < bytes.length; at++) {
      for (let byte = 0; byte < 256; byte++) {
        overwrite(cache.path, start, Buffer.from(bytes).fill(byte, at, at + 1));
        const value = tryGet(cache, 'key');
        found.add(value === 'CORRUPT' ? value : value.flatMap((item) => Object.keys(item)).join());
      }
    }
    expect([...found].sort()).toEqual(['CORRUPT', 'left,right']);
  });

  test.each([
    ['arrays that each claim the rest', [0xeb, 0x80, 0x80, 0x01]],
    ['endless nesting', [0xd1]],
    ['an endless count', [0xea, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff]],
  ])('gives CORRUPT for %s, without filling memory', (_, pattern) => {
    const cache = openCache();
    cache.set('key', [Buffer.alloc(30_000)]);
    const { start, bytes } = valueAt(cache, 'key');
    const firstItem = bytes.indexOf(0xd1, 3);
    overwrite(cache.path, start + firstItem, Buffer.alloc(bytes.length - firstItem, Buffer.from(pattern)));
    const before = process.memoryUsage().heapUsed;
    expect(() => cache.get('key')).toThrow(CORRUPT);
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(10e6);
  });
});

describe(`a damaged shape table (seed ${seed})`, () => {
  test('gives each value its own names or CORRUPT, even after more shapes are added, and is repaired', () => {
    const random = seededRandom(seed);
    const keys = Array.from({ length: 16 }, (_, id) => `key ${id}`);
    const store = (cache, some) => some.forEach((key) => cache.set(key, { [key]: 1 }));
    let lost = 0;
    for (let trial = 0; trial < 30; trial++) {
      const cache = openVerifiedCache({ size: '1MiB' });
      store(cache, keys.slice(0, 8));
      const { offset } = regionsOf(cache).shapes;
      const length = 1 + random(400);
      const patch = pick(random, [randomBytes(random, length), Buffer.alloc(length)]);
      overwrite(cache.path, offset + random(1000), patch);
      if (random(3) === 0) overwrite(cache.path, OFFSETS.shapeBytesUsed, [8 * random(32), random(3), 0, 0]);
      store(attachTo(cache), keys.slice(8));

      const reader = attachTo(cache, { readOnly: true });
      const readable = keys.filter((key) => tryGet(reader, key) !== 'CORRUPT');
      for (const key of readable) expect(reader.get(key)).toEqual({ [key]: 1 });
      lost += keys.length - readable.length;
      if (readable.length < keys.length) expect(reader.verify().ok).toBe(false);

      expect(cache.verify({ repair: true }).ok).toBe(true);
      expect([...cache.keys()].sort()).toEqual(readable.sort());
      store(cache, keys);
      expect(attachTo(cache).getMany(keys)).toEqual(keys.map((key) => ({ [key]: 1 })));
    }
    expect(lost).toBeGreaterThan(30);
  });

  test('is reported, and repair drops only the values of the shape that is lost', () => {
    const cache = openVerifiedCache();
    const large = { doomed: Buffer.alloc(cache.geometry.zoneSize) };
    cache.setMany(Object.entries({ large, lost: [{ sound: 1 }, { doomed: 1 }], kept: { sound: 2 } }));
    damageName(cache, 'doomed');
    expect(() => attachTo(cache).get('lost')).toThrow(CORRUPT);
    expect(cache.verify({ repair: true })).toMatchObject({
      ok: true,
      problems: [{ where: 'shapes', message: 'a shape is damaged' }],
    });
    expect(attachTo(cache).getMany(['large', 'lost', 'kept'])).toEqual([undefined, undefined, { sound: 2 }]);
  });

  test.each([
    ['set', (cache, value) => cache.set('new', value)],
    ['add', (cache, value) => cache.add('new', value)],
    ['setMany', (cache, value) => cache.setMany([['new', value]])],
    ['fetch', (cache, value) => cache.fetch('new', () => value)],
  ])('gets a lost shape back from a running handle, by %s', async (_, store) => {
    const cache = openVerifiedCache();
    cache.set('old', { name: 1 });
    zeroRegion(cache);
    await store(cache, { name: 2 });
    expect(attachTo(cache).getMany(['old', 'new'])).toEqual([{ name: 1 }, { name: 2 }]);
  });
});
