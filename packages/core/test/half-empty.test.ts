// A segment that is half empty keeps its keys, however the other half came to be garbage.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { pick, seededRandom } from '../../../test/support/random.js';
import { openVerifiedCache } from '../../../test/support/segments.js';

const DAY = 86_400_000;
const SHORT = 4;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const missing = (cache, keys) => [...keys].filter((key) => !cache.has(key));
const bytesOf = (key, length) => Math.ceil((24 + key.length + Math.max(length, 8)) / 8) * 8;

test('long sessions outlast short ones that were stored among them', async () => {
  const cache = openVerifiedCache({ size: '64MiB' });
  const session = 's'.repeat(500);
  const long = range(20_000).map((n) => `long:${n}`);
  for (const [n, key] of long.entries()) {
    cache.set(key, session, { ttl: DAY });
    if (n % 10 === 0) cache.set(`among:${n}`, session, { ttl: 20 });
  }
  for (let n = 0; n < 300_000; n++) {
    cache.set(`short:${n}`, session, { ttl: 20 });
    if (n % 20_000 === 0) await sleep(25);
  }
  expect(missing(cache, long).length).toBe(0);
});

test('values that have shrunk give their room back', () => {
  const cache = openVerifiedCache({ size: '64MiB' });
  const sessions = range(1000).map((n) => `session:${n}`);
  for (const [n, key] of sessions.entries()) {
    cache.set(key, 's'.repeat(500));
    cache.set(`page:${n}`, 'p'.repeat(100_000));
    cache.set(`page:${n}`, 'gone');
  }
  expect(missing(cache, sessions).length).toBe(0);
  expect(cache.stats().evictions).toBe(0);
});

test('a large value whose life is cut short gives its room back', async () => {
  const cache = openVerifiedCache();
  const kept = range(1000).map((n) => `kept:${n}`);
  for (const key of kept) cache.set(key, 'k'.repeat(500));
  for (let n = 0; n < 40; n++) {
    cache.set(`large:${n}`, Buffer.alloc(400_000), { ttl: DAY });
    if (n > 0) cache.touch(`large:${n - 1}`, 1);
    await sleep(3);
  }
  expect(missing(cache, kept).length).toBe(0);
});

/** Each turns an entry, or most of it, into garbage: at once, or when the round has ended. */
const SPOILERS = {
  expire: ({ put }, key, length) => put(key, length, SHORT),
  touch: ({ shorten }, key) => shorten(key),
  delete: ({ remove }, key) => remove(key),
  shrink: ({ put }, key, _, random) => put(key, random(8), 0, undefined, false),
  grow: ({ put }, key, length) => put(key, length + 16, SHORT),
  invalidate: ({ invalidate }, key, length) => invalidate(key, length),
};

/** Writes through `cache`, and knows what it must still hold. */
function ledgerOf(cache) {
  const lengths = new Map<string, number>();
  const keys: string[] = [];
  const ending = new Set<string>();
  const ledger = {
    lengths,
    keys,
    bytes: 0,
    forget(key) {
      if (lengths.has(key)) ledger.bytes -= bytesOf(key, lengths.get(key));
      lengths.delete(key);
    },
    put(key, length, ttl = 0, tags?, spoilAgain = true) {
      cache.set(key, 'v'.repeat(length), { ttl, tags });
      ledger.forget(key);
      lengths.set(key, length + (tags ? 32 : 0));
      ledger.bytes += bytesOf(key, lengths.get(key));
      if (ttl === SHORT || tags) ending.add(key);
      else if (spoilAgain) keys.push(key);
    },
    shorten: (key) => cache.touch(key, SHORT) && ending.add(key),
    remove: (key) => cache.delete(key) && ledger.forget(key),
    invalidate: (key, length) => ledger.put(key, Math.max(length - 32, 0), DAY, ['round']),
    async endRound() {
      if (cache.format > 1) cache.invalidateTags(['round']);
      await sleep(SHORT + 2);
      for (const key of ending) ledger.forget(key);
      ending.clear();
    },
  };
  return ledger;
}

describe.each([
  [32, { size: '4MiB', zoneSize: 111 * 1024 }],
  [1000, { size: '9MiB', zoneSize: '8KiB', buckets: 95_000 }],
])('at %i zones', (zones, geometry) => {
  const cases = range(Number(process.env.SHMCACHE_SOAK ? 200 : 8)).map((seed) => [
    ['s3fifo', 'fifo', 's3fifo', 'none'][seed % 4],
    seed % 8 === 2 ? 1 : 2,
    seed,
  ]);
  test.each(cases)('any mix keeps them under %s, in format %i (seed %i)', async (policy, format, seed) => {
    const cache = openVerifiedCache({ ...geometry, policy, format });
    const { zoneSize } = cache.geometry;
    expect(Math.abs(cache.geometry.zones / zones - 1)).toBeLessThan(0.05);
    const half = (cache.geometry.zones * zoneSize) / 2;
    const random = seededRandom(seed);
    const longest = pick(random, [600, 1000, zoneSize / 8]);
    const ledger = ledgerOf(cache);
    const kinds = Object.keys(SPOILERS).filter((kind) => format > 1 || kind !== 'invalidate');
    let mix: string[] = [];

    for (let round = 0, written = 0, n = 0; written < 5 * half; round++) {
      // Shrunken entries stay for good, so they may take only so much.
      const mayShrink = ledger.lengths.size - ledger.keys.length < half / 400;
      if (round % 8 === 0) mix = range(1 + random(3)).map(() => pick(random, kinds));
      for (; ledger.bytes < half - 2 * longest - 200; n++) {
        const length = random(longest);
        ledger.put(`key:${n}`, length, pick(random, [0, DAY]));
        written += length + 32;
      }
      // The first keys stay throughout. Of the rest, each round spoils the newest or any.
      const { keys, lengths } = ledger;
      const lasting = Math.floor(keys.length / 8);
      const newestFirst = random(2) === 0;
      for (let spoilt = 0, goal = half / (2 + random(3)); spoilt < goal && keys.length > lasting;) {
        const at = newestFirst ? keys.length - 1 : lasting + random(keys.length - lasting);
        const key = keys[at];
        keys[at] = keys.at(-1);
        keys.pop();
        const drawn = pick(random, mix);
        const kind = ledger.bytes < half - 100 && (mayShrink || drawn !== 'shrink') ? drawn : 'delete';
        spoilt += bytesOf(key, lengths.get(key));
        SPOILERS[kind](ledger, key, lengths.get(key), random);
      }
      await ledger.endRound();
    }
    expect(missing(cache, ledger.lengths.keys()).length).toBe(0);
    expect(cache.stats().evictions).toBe(0);
    expect(cache.stats().reclaims).toBeGreaterThan(zones);
  });
});
