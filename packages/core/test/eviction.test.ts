import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { seededRandom } from '../../../test/support/random.js';
import { openVerifiedCache } from '../../../test/support/segments.js';

const VALUE = 'v'.repeat(100);
const keyOf = (n, prefix = 'key') => `${prefix}:${String(n).padStart(19 - prefix.length, '0')}`;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const capacityOf = ({ geometry }) => (geometry.zones - 1) * Math.floor(geometry.zoneSize / 144);

function fill(cache, count, prefix, options?) {
  for (let n = 0; n < count; n++) cache.set(keyOf(n, prefix), VALUE, options);
}
const missing = (cache, count, prefix) => range(count).filter((n) => !cache.has(keyOf(n, prefix)));

test('64 MiB holds 420,000 small entries before it first evicts', () => {
  const cache = openVerifiedCache({ size: '64MiB' });
  fill(cache, 420_000, 'key');
  expect(cache.stats()).toMatchObject({ entries: 420_000, evictions: 0 });
});

describe.each(['s3fifo', 'fifo'])('under %s', (policy) => {
  test('a full cache loses its oldest zone, and nothing before every zone but the spare is used', () => {
    const cache = openVerifiedCache({ policy });
    const perZone = Math.floor(cache.geometry.zoneSize / 144);
    fill(cache, capacityOf(cache), 'key');
    expect(cache.stats().evictions).toBe(0);
    cache.set(keyOf(0, 'more'), VALUE);
    expect(missing(cache, capacityOf(cache), 'key')).toEqual(range(perZone));
  });

  test.each([1, 2])(
    'after small values have filled it, every legal size is stored, in format %i',
    (format) => {
      const cache = openVerifiedCache({ policy, format });
      const random = seededRandom(3);
      fill(cache, capacityOf(cache), 'key');
      for (const key of cache.keys()) cache.get(key);
      for (let n = 0; n < 200; n++) {
        const key = `big${n}`;
        const most = cache.limits.maxEntryBytes - key.length;
        const value = Buffer.alloc(n % 3 === 0 ? most : random(most), n);
        cache.set(key, value, { ttl: 60_000, staleTtl: n % 2 });
        expect(value.equals(cache.get(key))).toBe(true);
      }
    },
  );

  test('zones that have expired whole go before live ones', async () => {
    const cache = openVerifiedCache({ policy });
    const third = Math.floor(capacityOf(cache) / 3);
    fill(cache, third, 'kept');
    for (const round of ['a', 'b', 'c', 'd']) {
      fill(cache, third, round, { ttl: 1 });
      await sleep(3);
    }
    expect(missing(cache, third, 'kept')).toEqual([]);
    expect(cache.stats().expirations).toBeGreaterThan(third);
  });
});

describe('s3fifo', () => {
  test('keys that are read outlast a long scan, which under fifo they do not', () => {
    const survivors = (policy) => {
      const cache = openVerifiedCache({ policy });
      fill(cache, 500, 'hot');
      for (let n = 0; n < 5 * capacityOf(cache); n++) {
        cache.set(keyOf(n, 'scan'), VALUE);
        if (n % 10 === 0) cache.get(keyOf((n / 10) % 500, 'hot'));
      }
      return 500 - missing(cache, 500, 'hot').length;
    };
    expect([survivors('s3fifo'), survivors('fifo')]).toEqual([500, 0]);
  });

  test('peek, has and info earn an entry nothing', () => {
    const cache = openVerifiedCache();
    cache.setMany([
      ['looked', 1],
      ['read', 1],
    ]);
    for (const look of ['peek', 'has', 'info', 'record']) cache[look]('looked');
    cache.get('read');
    fill(cache, capacityOf(cache) + 1, 'key');
    expect([cache.has('looked'), cache.has('read')]).toEqual([false, true]);
  });

  test('a move keeps the version and the expiry', () => {
    const cache = openVerifiedCache();
    cache.set('mover', 'x', { ttl: 60_000 });
    cache.get('mover');
    const before = cache.info('mover');
    fill(cache, capacityOf(cache) + 1, 'key');
    const after = cache.info('mover');
    expect(after.zone).not.toBe(before.zone);
    expect(after.version).toBe(before.version);
    expect(Math.abs(after.expiresAt - before.expiresAt)).toBeLessThan(1000);
  });

  test('a key that comes back soon after its eviction goes straight to the main queue', () => {
    const cache = openVerifiedCache({ buckets: 100_000 });
    fill(cache, capacityOf(cache) + 1, 'key');
    fill(cache, 100, 'key');
    const { zones } = cache.inspect();
    const inMain = range(100).filter((n) => zones[cache.info(keyOf(n)).zone].queue === 'main');
    // A bucket remembers one key, so a few are forgotten.
    expect(inMain.length).toBeGreaterThan(90);
    expect(cache.stats().ghostHits).toBe(inMain.length);
  });

  test('one call moves a bounded number of zones, however hot they all are', () => {
    const cache = openVerifiedCache({ size: '8MiB', zoneSize: '16KiB' });
    fill(cache, capacityOf(cache), 'key');
    for (let lap = 0; lap < 3; lap++) for (const key of cache.keys()) cache.get(key);
    cache.set(keyOf(0, 'more'), VALUE);
    expect(cache.geometry.zones).toBeGreaterThan(400);
    expect(cache.stats().reclaims).toBeLessThanOrEqual(16);
  });

  test.each([
    [
      'values that outgrow their chunks',
      (cache, n) => cache.set(`c${n % 50}`, n % 1000 < 50 ? undefined : 'x'.repeat(n % 1000)),
    ],
    ['deletes', (cache, n) => (cache.set(`c${n}`, VALUE), cache.delete(`c${n - 100}`))],
    ['short TTLs', (cache, n) => cache.set(`c${n}`, VALUE, { ttl: -1 })],
  ])('a half-empty segment keeps its unread keys under %s', (_, churn) => {
    const cache = openVerifiedCache();
    const half = Math.floor(capacityOf(cache) / 2);
    // Some fill whole zones, and some lie among the garbage.
    fill(cache, half / 2, 'kept');
    for (let n = 0; n < 200_000; n++) {
      churn(cache, n);
      if (n % 40 === 0 && n / 40 < half / 2) cache.set(keyOf(n / 40, 'among'), VALUE);
    }
    expect(cache.stats().reclaims).toBeGreaterThan(100);
    expect(cache.stats().evictions).toBe(0);
    expect(missing(cache, Math.floor(half / 2), 'kept')).toEqual([]);
  });
});

describe('a zone', () => {
  test('overwrites in place what fits, and lets a small value grow', () => {
    const cache = openVerifiedCache();
    cache.setMany([
      ['a', ''],
      ['b', 'x'.repeat(50)],
      ['top', 1],
    ]);
    const { bytes } = cache.stats();
    cache.setMany([
      ['a', 12345.5],
      ['b', 'short'],
      ['b', 'y'.repeat(50)],
    ]);
    expect(cache.stats().bytes).toEqual(bytes);
    cache.set('b', 'z'.repeat(500));
    expect(cache.zone(0).chunks.map(({ state }) => state)).toEqual(['live', 'dead', 'live', 'live']);
  });

  test('pops dead chunks from its top, one after another', () => {
    const cache = openVerifiedCache();
    cache.setMany(['a', 'b', 'c', 'd'].map((key) => [key, key]));
    for (const key of ['b', 'c']) cache.delete(key);
    expect(cache.zone(0).chunks).toHaveLength(4);
    cache.delete('d');
    expect(cache.zone(0).chunks.map(({ key }) => key)).toEqual(['a']);
    expect(cache.stats().bytes.dead).toBe(0);
  });

  test('bounds the largest entry exactly, and a refused one leaves the old value', () => {
    const cache = openVerifiedCache();
    const { maxEntryBytes, maxValueBytes, maxKeyBytes } = cache.limits;
    cache.set('k'.repeat(maxKeyBytes), Buffer.alloc(maxValueBytes));
    cache.set('k', 'x'.repeat(maxEntryBytes - 1));
    expect(codeOf(() => cache.set('k', 'y'.repeat(maxEntryBytes)))).toBe('VALUE_TOO_LARGE');
    expect(cache.get('k')).toBe('x'.repeat(maxEntryBytes - 1));
  });
});
