import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { startPeers } from '../../../test/support/peers.js';
import { seededRandom } from '../../../test/support/random.js';
import { dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

const VALUE = 'v'.repeat(100);
const keyOf = (n, prefix = 'key') => `${prefix}:${String(n).padStart(19 - prefix.length, '0')}`;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const open = (options = {}) => openVerifiedCache({ policy: 'none', ...options });
const shareInUse = (cache, bytes) => bytes / (cache.geometry.zones * cache.geometry.zoneSize);
const missing = (cache, keys) => [...keys].filter((key) => !cache.has(key)).length;

/** Returns the keys that were stored before one was refused. */
function fillUp(cache, prefix = 'key', optionsOf = (_): object => ({}), value: unknown = VALUE) {
  const keys: string[] = [];
  for (;;) {
    const key = keyOf(keys.length, prefix);
    const code = codeOf(() => cache.set(key, value, optionsOf(keys.length)));
    if (code === 'FULL') return keys;
    if (code !== 'nothing was thrown') expect.unreachable(code);
    keys.push(key);
  }
}

test('fills all but the spare zone, then refuses, and loses nothing', () => {
  const cache = open();
  const keys = fillUp(cache);
  expect(shareInUse(cache, keys.length * 144)).toBeGreaterThan(0.97);
  expect(missing(cache, keys)).toBe(0);
  expect(cache.stats()).toMatchObject({ evictions: 0, refusals: 1, entries: keys.length });
  expect(() => cache.set(keyOf(0, 'more'), VALUE)).toThrow(/is full.*shmcache resize test/);
});

test('when it is full, all that needs no room goes on working', async () => {
  const cache = open();
  cache.increment('counter');
  const keys = fillUp(cache);
  fillUp(cache, 'tiny', undefined, 1);
  cache.set(keys[0], 'w'.repeat(100), { ttl: 60_000 });
  cache.set(keys[1], 'short');
  expect(cache.touch(keys[2], 60_000)).toBe(true);
  expect(cache.increment('counter')).toBe(2);
  expect(codeOf(() => cache.set(keys[3], 'x'.repeat(1000)))).toBe('FULL');
  expect(cache.getMany(keys.slice(0, 4))).toEqual(['w'.repeat(100), 'short', VALUE, VALUE]);
  expect(await cache.withLock('job', () => 'done')).toBe('done');
  expect(cache.delete(keys[4])).toBe(true);
});

test('a fetch that finds no room still gives its value, and says why it was not stored', async () => {
  const cache = open();
  fillUp(cache);
  const codes = new Set();
  const onError = (error) => codes.add(error.code);
  expect(await cache.fetch('k'.repeat(500), () => 'no lease', { onError })).toBe('no lease');
  cache.delete(keyOf(7));
  expect(await cache.fetch('k', () => 'x'.repeat(5000), { onError })).toBe('x'.repeat(5000));
  expect([cache.has('k'), ...codes]).toEqual([false, 'FULL']);
});

test.each([
  ['deleted', {}, (cache, key) => cache.delete(key)],
  ['expired', {}, (cache, key) => cache.touch(key, 1)],
  ['invalidated', { tags: true }, (cache, key) => cache.invalidateTags([key])],
])('the room of a single %s entry is reused', async (_, { tags }, spoil) => {
  const cache = open();
  const optionsOf = (n) => (tags ? { tags: [keyOf(n)] } : {});
  const keys = fillUp(cache, 'key', optionsOf);
  for (const n of [5, 3000, keys.length - 200]) {
    spoil(cache, keys[n]);
    await sleep(3);
    expect(fillUp(cache, `n${n}`, () => optionsOf(keys.length))).toHaveLength(1);
  }
  expect(missing(cache, keys)).toBe(3);
});

test('a larger value gathers the garbage of several zones', () => {
  const cache = open();
  const keys = fillUp(cache);
  const kept = keys.filter((key, n) => n % 8 !== 0 || !cache.delete(key));
  const { zoneSize } = cache.geometry;
  for (const bytes of [zoneSize / 2 - 100, 2 * zoneSize]) {
    cache.set(`large:${bytes}`, Buffer.alloc(bytes, 7));
    expect(cache.get(`large:${bytes}`).equals(Buffer.alloc(bytes, 7))).toBe(true);
  }
  expect(missing(cache, kept)).toBe(0);
});

test('a zone with some garbage does not hide those that have expired whole', async () => {
  const cache = open();
  const keys = fillUp(cache, 'key', () => ({ ttl: 3_600_000 }));
  const perZone = Math.floor(cache.geometry.zoneSize / 144);
  for (const [n, key] of keys.entries()) {
    if (n >= 3 * perZone && n < 3.27 * perZone) cache.delete(key);
    else if (n >= 4 * perZone) cache.touch(key, 1);
  }
  await sleep(3);
  cache.set('large', Buffer.alloc(Math.floor(cache.geometry.zoneSize * 0.45)));
  expect(cache.has('large')).toBe(true);
});

test('a large value that is refused leaves the old one, and its room', () => {
  const cache = open();
  cache.set('large', 'old');
  const keys = fillUp(cache);
  for (const key of keys.slice(0, 1000)) cache.delete(key);
  expect(codeOf(() => cache.set('large', Buffer.alloc(400_000)))).toBe('FULL');
  expect(cache.get('large')).toBe('old');
  expect(fillUp(cache, 'new').length).toBeGreaterThanOrEqual(995);
});

test.each([
  [1, { size: '1MiB' }],
  [2, { size: '2MiB', zoneSize: '8KiB' }],
])('under churn it refuses only when over 85% is alive (seed %i)', (seed, geometry) => {
  const cache = open(geometry);
  const random = seededRandom(seed);
  const sizes = new Map<number, number>();
  const keyCount = Math.floor((cache.geometry.zones * cache.geometry.zoneSize) / 150);
  let [liveBytes, leastAtRefusal] = [0, Infinity];
  for (let step = 0; step < 4 * keyCount; step++) {
    const n = random(keyCount);
    const length = random(8) === 0 ? undefined : 8 * (1 + random(40));
    if (codeOf(() => cache.set(keyOf(n), length && 'v'.repeat(length))) === 'FULL') {
      leastAtRefusal = Math.min(leastAtRefusal, liveBytes);
      continue;
    }
    liveBytes += (length ? length + 48 : 0) - (sizes.has(n) ? sizes.get(n) + 48 : 0);
    if (length) sizes.set(n, length);
    else sizes.delete(n);
  }
  expect(shareInUse(cache, leastAtRefusal)).toBeGreaterThan(0.85);
  expect(leastAtRefusal).toBeLessThan(Infinity);
  expect([...sizes].filter(([n, length]) => cache.get(keyOf(n))?.length !== length)).toEqual([]);
});

test('processes that churn side by side lose none of their keys', async () => {
  const cache = open({ size: '2MiB' });
  const peers = await startPeers(3, dirOf(cache));
  const churn = ({ cache, seededRandom }, me) => {
    const random = seededRandom(me + 1);
    const lengths = new Map();
    for (let step = 0; step < 10_000; step++) {
      const key = `${me}:${random(2000)}`;
      const length = random(4) === 0 ? undefined : random(600);
      try {
        cache.set(key, length === undefined ? undefined : 'v'.repeat(length));
        lengths.set(key, length);
      } catch (error) {
        if (error.code !== 'FULL') throw error;
      }
    }
    return [...lengths].filter(([key, length]) => cache.get(key)?.length !== length);
  };
  expect(await Promise.all(range(3).map((me) => peers[me].run(churn, me)))).toEqual([[], [], []]);
  expect(cache.stats().reclaims).toBeGreaterThan(50);
});

test('format 1 cannot have it', () => {
  expect(codeOf(() => openCache({ policy: 'none', format: 1 }))).toBe('FORMAT_TOO_OLD');
});
