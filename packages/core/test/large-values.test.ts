// Values that are stored in parts.
import { constants } from 'node:os';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { overwrite } from '../../../test/damage/damage.js';
import { codeOf } from '../../../test/support/codes.js';
import { gate, times } from '../../../test/support/loaders.js';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import { seededRandom } from '../../../test/support/random.js';
import { attachTo, dirOf, openCache, openVerifiedCache, tempDir } from '../../../test/support/segments.js';
import { CHECKED_ADDON, processState } from '../../../test/support/system.js';

const KiB = 1024;
const MiB = 1024 * KiB;
/** Its period is prime, so that parts in the wrong order would show. */
const bytesOf = (length, label = 'v') =>
  Buffer.alloc(Math.floor(length), `${label}:`.padEnd(251, '0123456789abcdefg'));
const same = (a, b) => Buffer.isBuffer(a) && a.equals(b);
const partsOf = (cache) =>
  times(cache.geometry.zones, (zone) => cache.zone(zone).chunks)
    .flat()
    .filter(({ part }) => part !== undefined);

describe('the limit', () => {
  test.each(['1MiB', '3MiB', '32MiB', '64MiB'])('is an eighth of %s, under any key', (size) => {
    const cache = openVerifiedCache({ size });
    const { maxKeyBytes, maxValueBytes } = cache.limits;
    expect(maxValueBytes).toBe(cache.geometry.size / 8);
    const [key, value] = ['k'.repeat(maxKeyBytes), bytesOf(maxValueBytes)];
    cache.set(key, value);
    const { sets, bytes } = cache.stats();
    for (const tooLarge of [
      bytesOf(maxValueBytes + 1),
      'x'.repeat(maxValueBytes + 1),
      '€'.repeat(maxValueBytes / 2),
    ]) {
      expect(codeOf(() => cache.set(key, tooLarge))).toBe('VALUE_TOO_LARGE');
    }
    expect([same(cache.get(key), value), cache.stats()]).toMatchObject([true, { sets, bytes }]);
  });

  test('refuses a value before it is copied', async () => {
    const peer = await startPeer(tempDir(), { size: '1MiB' });
    const [codes, grownMiB] = await peer.run(({ cache }) => {
      // Its pages take no memory until something copies them.
      const huge = Buffer.alloc(400 * 2 ** 20);
      const before = process.resourceUsage().maxRSS;
      const calls = [huge, { page: huge }, new Map([['page', huge]]), 'x'.repeat(huge.length)].flatMap(
        (value) => [() => cache.set('k', value), () => cache.add('k', value)],
      );
      const codes = [...calls, () => cache.setMany([['k', huge]])].map((call) => {
        try {
          return call();
        } catch (error) {
          return error.code;
        }
      });
      return [new Set(codes), (process.resourceUsage().maxRSS - before) / 1024];
    });
    expect([codes, grownMiB < 100]).toEqual([new Set(['VALUE_TOO_LARGE']), true]);
  });

  test('is a zone in format 1, and the error says so', () => {
    const cache = openVerifiedCache({ format: 1 });
    expect(cache.limits.maxEntryBytes).toBe(cache.geometry.zoneSize - 40);
    expect(() => cache.set('k', bytesOf(cache.geometry.zoneSize))).toThrow('format 2');
  });

  test.each([
    { size: '4MiB', zoneSize: '800KiB' },
    { size: '4MiB', zoneSize: '600KiB' },
    { size: '16MiB', zoneSize: '8KiB' },
    { buckets: 1, lockStripes: 64 },
    { buckets: 7, lockStripes: 4 },
    { buckets: 400_000, zoneSize: '128KiB' },
  ])('always fits, with %o', (geometry) => {
    const cache = openVerifiedCache(geometry);
    const random = seededRandom(1);
    for (let n = 0; n < 40; n++) {
      const value = bytesOf(n % 2 ? cache.limits.maxValueBytes : random(cache.limits.maxValueBytes), `${n}`);
      cache.set(`k${random(12)}`, n);
      cache.set(`k${n % 12}`, value);
      expect(same(cache.get(`k${n % 12}`), value)).toBe(true);
    }
  });
});

test.each([1.5, 7n, 'short'])('%o is stored whole under a key that takes half a zone', (value) => {
  const cache = openVerifiedCache({ zoneSize: '8KiB' });
  const key = 'k'.repeat(cache.limits.maxKeyBytes);
  cache.set(key, value);
  expect([cache.get(key), partsOf(cache)]).toEqual([value, []]);
});

describe('a large value is one entry', () => {
  const serializer = { encode: ({ bytes }) => bytes, decode: (bytes) => ({ bytes }) };

  test.each([
    ['bytes', bytesOf(MiB)],
    ['string', bytesOf(MiB).toString('latin1') + 'é'],
    ['string', '日本😀\ud800'.repeat(80_000)],
    ['object', times(30_000, (id) => ({ id, name: `row ${id} ’`, at: new Date(id) }))],
    ['object', { page: bytesOf(MiB), headers: new Map([['etag', 'x']]) }],
    ['serialized', { bytes: bytesOf(MiB) }],
  ])('to every read, as %s (%#)', async (type, value) => {
    const options = { size: '32MiB', ...(type === 'serialized' && { serializer }) };
    const cache = openVerifiedCache(options);
    cache.setMany(
      [
        ['small', 1],
        ['large', value],
        ['bytes', Buffer.of(1)],
      ],
      { ttl: 600_000 },
    );
    const [reader, near] = [{ readOnly: true }, { nearCache: { max: 10 } }].map((more) =>
      attachTo(cache, { ...options, ...more }),
    );
    const copies = [
      ...[cache, reader, near, near].map((handle) => handle.get('large')),
      cache.peek('large'),
      cache.getWithVersion('large').value,
      await cache.fetch('large', () => 'missed'),
      new Map(cache.entries()).get('large'),
      ...cache.getMany(['large', 'small', 'bytes', 'large']).filter((_, index) => index % 3 === 0),
    ];
    // Far quicker than expect on megabytes.
    expect(copies.map((copy) => isDeepStrictEqual(copy, value))).toEqual(Array(10).fill(true));
    expect([[...cache.keys()].sort(), cache.stats().entries, cache.stats().sets]).toEqual([
      ['bytes', 'large', 'small'],
      3,
      3,
    ]);

    const { bytes } = cache.info('large');
    expect([cache.info('large').type, cache.record('large').type]).toEqual([type, type]);
    const onChains = cache.inspect({ sampleBuckets: Infinity }).buckets.entries;
    expect(onChains.filter(({ key }) => !['small', 'bytes'].includes(key))).toMatchObject([
      { key: 'large', type, bytes },
    ]);
    const parts = partsOf(cache);
    expect(parts).toMatchObject(parts.map((_, part) => ({ key: 'large', state: 'live', type, part })));
    expect(parts.reduce((sum, part) => sum + part.bytes, 0)).toBe(bytes);
  });

  test('to every write, and one that is refused takes no room', () => {
    const cache = openVerifiedCache();
    const [a, b, c] = ['a', 'b', 'c'].map((label) => bytesOf(300 * KiB, label));
    expect([cache.replace('k', a), cache.stats().bytes.live]).toEqual([false, 0]);
    expect(cache.add('k', a, { ttl: 600_000, staleTtl: 5 })).toBe(true);
    const [{ version }, { bytes }] = [cache.info('k'), cache.stats()];
    expect([cache.add('k', b), codeOf(() => cache.increment('k')), cache.stats().bytes]).toEqual([
      false,
      'NOT_AN_INTEGER',
      bytes,
    ]);
    cache.update('k', (old) => (same(old, a) ? b : undefined));
    expect([
      same(cache.get('k'), b),
      cache.record('k').staleTtl,
      cache.compareAndSet('k', c, version),
    ]).toEqual([true, 5, false]);
    expect([cache.compareAndSet('k', c, cache.info('k').version), same(cache.get('k'), c)]).toEqual([
      true,
      true,
    ]);
    expect(cache.stats().bytes.live).toBeLessThanOrEqual(bytes.live);
  });

  test.each([
    ['a small value', (cache) => cache.set('k', 1)],
    ['a delete', (cache) => cache.delete('k')],
    ['a delete by prefix', (cache) => expect(cache.deleteByPrefix('k')).toBe(1)],
    ['a delete of all', (cache) => expect(cache.deleteByPrefix('')).toBe(1)],
    ['a write after its expiry', (cache) => (cache.touch('k', -1), cache.add('k', 1))],
    ['a clear', (cache) => cache.clear()],
  ])('whose parts go with %s', (_, change) => {
    const cache = openVerifiedCache({ buckets: 3, lockStripes: 1 });
    cache.set('k', bytesOf(300 * KiB));
    change(cache);
    expect([partsOf(cache), cache.stats().bytes.live < 100]).toEqual([[], true]);
  });

  test('to a delete by prefix, far down a long chain', () => {
    const cache = openVerifiedCache({ size: '1MiB', zoneSize: '8KiB', buckets: 1 });
    cache.setMany(times(60, (n) => [`large:${n}`, bytesOf(4100)]));
    cache.setMany(times(1500, (n) => [`small:${n}`, n]));
    expect([cache.deleteByPrefix('large'), cache.stats().entries]).toEqual([60, 1500]);
  });

  test('to a waiter, for whom it is kept though it has expired', async () => {
    const value = bytesOf(100 * KiB);
    // A busy machine may hold the waiter up for longer than the result is kept.
    await vi.waitFor(async () => {
      const cache = openVerifiedCache();
      const other = attachTo(cache);
      const first = cache.fetch('k', () => value, { ttl: 1 });
      const waiter = other.fetch('k', () => 'loaded again');
      await first;
      while (cache.has('k'));
      const later = cache.fetch('k', () => 'second');
      expect([same(await waiter, value), await later]).toEqual([true, 'second']);
    }, 3000);
  });

  test('to fetch, stale or not, and a write during the load wins', async () => {
    const cache = openVerifiedCache();
    const [old, fresh] = ['old', 'fresh'].map((label) => bytesOf(300 * KiB, label));
    await cache.fetch('k', () => old, { ttl: -1, staleTtl: 600_000 });
    const refresh = gate();
    for (const handle of [cache, attachTo(cache)])
      expect(same(await handle.fetch('k', refresh.loader), old)).toBe(true);
    expect(same(refresh.loader.mock.lastCall[1].staleValue, old)).toBe(true);
    refresh.resolve(fresh);
    await nextTurn();
    expect(same(cache.get('k'), fresh)).toBe(true);

    await cache.fetch('other', () => (cache.set('other', 'newer'), old));
    expect([cache.get('other'), new Set(partsOf(cache).map(({ key }) => key))]).toEqual([
      'newer',
      new Set(['k']),
    ]);
  });
});

describe('eviction', () => {
  const SMALL = 'v'.repeat(200);

  function setAndRead(cache, key, value) {
    cache.set(key, value);
    cache.get(key);
  }

  test.each(['s3fifo', 'fifo'])('under %s, losing one part frees the rest', (policy) => {
    const cache = openVerifiedCache({ policy });
    cache.set('large', bytesOf(cache.limits.maxValueBytes));
    for (let n = 0; cache.stats().reclaims === 0; n++) cache.set(`small:${n}`, SMALL.repeat(5));
    expect([cache.has('large'), partsOf(cache), cache.stats().evictions]).toEqual([false, [], 1]);
  });

  // The counts vary how full the last hot zone is, which the stream shares.
  test.each([80_000, 81_000, 82_000, 83_000, 84_000])(
    'a stream of large values that nobody reads does not flush %i hot small ones',
    (count) => {
      const cache = openVerifiedCache({ size: '32MiB' });
      const hot = times(count, (n) => `hot:${n}`);
      cache.setMany(hot.map((key) => [key, SMALL]));
      cache.getMany(hot);
      const random = seededRandom(2);
      const value = bytesOf(cache.limits.maxValueBytes);
      for (let n = 0; n < 100; n++)
        cache.set(`large:${n}`, value.subarray(0, n % 2 ? undefined : random(value.length)));
      expect([hot.filter((key) => !cache.has(key)).length, cache.stats().evictions > 80]).toEqual([0, true]);
    },
  );

  test('one that is read outlasts laps of hot small ones, and then goes when it no longer is', () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    const value = bytesOf(cache.limits.maxValueBytes);
    const churn = (round) => {
      for (let n = 0; n < 1000; n++) setAndRead(cache, `${round}:${n}`, SMALL.repeat(5));
    };
    cache.set('large', value);
    for (let round = 0; round < 80; round++) {
      expect(same(cache.get('large'), value), `round ${round}`).toBe(true);
      churn(round);
    }
    for (let round = 80; round < 200; round++) churn(round);
    expect([cache.has('large'), partsOf(cache)]).toEqual([false, []]);
  });

  test.each([
    [
      'values whose heads lie among parts',
      (cache) => times(8, (n) => [`old:${n}`, bytesOf(4.9 * cache.geometry.zoneSize)]),
    ],
    [
      'small ones where parts have been',
      (cache) => {
        cache.set('gone', bytesOf(0.9 * cache.geometry.zoneSize));
        cache.delete('gone');
        return times(100, (n) => [`old:${n}`, SMALL.repeat(5)]);
      },
    ],
  ])('one read does not keep for good %s', (_, entriesFor) => {
    const cache = openVerifiedCache();
    for (const [key, value] of entriesFor(cache)) setAndRead(cache, key, value);
    for (let n = 0; n < 40_000; n++) setAndRead(cache, `new:${n}`, SMALL.repeat(5));
    expect([...cache.keys()].filter((key) => key.startsWith('old'))).toEqual([]);
  });

  test('a replacement does not evict the value that it depends on', () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    for (let n = 0; n < 1500; n++) setAndRead(cache, `hot:${n}`, bytesOf(10 * KiB));
    for (let n = 0; n < 500; n++) cache.set(`cold:${n}`, bytesOf(10 * KiB));
    const [old, fresh] = ['old', 'fresh'].map((label) => bytesOf(cache.limits.maxValueBytes, label));
    cache.set('k', old);
    expect([cache.has('k'), cache.replace('k', fresh), same(cache.get('k'), fresh)]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test('zones of parts that are half dead are compacted before anything is evicted', () => {
    const cache = openVerifiedCache();
    const { zones, zoneSize } = cache.geometry;
    const keys = times(Math.floor(1.6 * zones), (n) => `large:${n}`);
    for (const key of keys) cache.set(key, bytesOf(0.55 * zoneSize));
    for (const key of keys.filter((_, n) => n % 2 === 0)) cache.delete(key);
    cache.setMany(times(2 * zones, (n) => [`small:${n}`, bytesOf(zoneSize / 10)]));
    expect(cache.stats()).toMatchObject({ evictions: 0, reclaims: expect.toSatisfy((count) => count > 0) });
  });

  test('one call passes a bounded run of small entries that are in use, however many zones a value may span', () => {
    const cache = openVerifiedCache({ size: '16MiB', zoneSize: '8KiB' });
    for (let n = 0; cache.stats().reclaims === 0;) {
      for (const end = n + 4; n < end; n++) setAndRead(cache, `k${n}`, bytesOf(1900));
    }
    const inMain = cache.inspect({ sampleBuckets: 0 }).zones.filter(({ queue }) => queue === 'main');
    expect(inMain.length).toSatisfy((zones) => zones >= 128 && zones < 150);
  });

  test('expired ones give their room back before anything is evicted', async () => {
    const cache = openVerifiedCache();
    cache.setMany(times(1000, (n) => [`kept:${n}`, SMALL]));
    for (let n = 0; n < 40; n++) {
      cache.set(`large:${n}`, bytesOf(400 * KiB), { ttl: 1 });
      await sleep(2);
    }
    expect(cache.stats()).toMatchObject({ evictions: 0, reclaims: expect.toSatisfy((count) => count > 100) });
  });
});

describe('beside other processes', () => {
  /** Each value is one byte throughout, which also gives its length. */
  function rewrite({ cache }, keys) {
    let writes = 0;
    for (; !cache.has('stop'); writes++) {
      const byte = (process.pid + writes) % 251;
      cache.set(keys[writes % keys.length], Buffer.alloc(cache.limits.maxValueBytes - byte, byte));
    }
    return writes;
  }
  const isWhole = (cache, value) =>
    value.equals(Buffer.alloc(cache.limits.maxValueBytes - value[0], value[0]));

  test.each([{}, { readOnly: true }])(
    'a reader with %o always finds a key that is being rewritten, whole',
    async (options) => {
      const cache = openVerifiedCache({ size: '8MiB', lockStripes: 1 });
      const reader = attachTo(cache, { lockTimeout: 30_000, ...options });
      const peer = await startPeer(dirOf(cache));
      const writing = peer.run(rewrite, ['k']);
      await expect.poll(() => cache.has('k')).toBe(true);
      const seen = new Set();
      while (seen.size < 100) {
        const value = reader.get('k');
        if (value === undefined || !isWhole(cache, value))
          throw new Error(`Read ${value?.length} bytes, not a whole value`);
        seen.add(value[0]);
      }
      cache.set('stop', true);
      expect(await writing).toBeGreaterThanOrEqual(100);
    },
  );

  test.each([
    ['a clear', (cache) => cache.clear(), 0],
    ['laps of the ring', (cache) => cache.setMany(times(1000, (n) => [`lap:${n}`, bytesOf(10 * KiB)])), 1],
  ])(
    'a writer that is stopped between parts holds nobody up, and goes on after %s',
    async (_, meanwhile, partsLeft) => {
      const cache = openVerifiedCache();
      cache.set('opens a zone', 1);
      const peer = await startPeer(dirOf(cache), { lockTimeout: 0, env: { SHMCACHE_ADDON: CHECKED_ADDON } });
      const write = ({ cache, native }, signal) => {
        // Taking a lock is a step, and so is letting go: two locks to look at the key, and three for a part.
        native.signalAtStep(10, signal, 'lock.h');
        cache.set('k', Buffer.alloc(100_000, 7));
      };
      const writing = peer.run(write, constants.signals.SIGSTOP);
      await expect.poll(() => processState(peer.pid), { timeout: 20_000 }).toBe('T');
      expect([partsOf(cache).length, cache.has('k')]).toEqual([1, false]);
      meanwhile(cache);
      expect(partsOf(cache)).toHaveLength(partsLeft);
      peer.resume();
      await writing;
      expect(same(cache.get('k'), Buffer.alloc(100_000, 7))).toBe(true);
    },
  );

  test('many writers at the limit all succeed, through clears and kills, and leave nothing behind', async () => {
    const cache = openVerifiedCache({ size: '2MiB' });
    const peers = await startPeers(10, dirOf(cache), { lockTimeout: 50_000 });
    const keys = times(5, (n) => `k${n}`);
    const runs = peers.map((peer) => peer.run(rewrite, keys));
    let found = 0;
    for (let round = 0; found < 50 || round < 60; round++) {
      const values = cache.getMany(keys).filter(Boolean);
      expect(values.filter((value) => !isWhole(cache, value))).toEqual([]);
      found += values.length;
      if (round % 7 === 0) cache.clear();
      if (round % 10 === 0 && round < 50) await peers[round / 10].kill();
      await sleep(3);
    }
    const stopping = setInterval(() => cache.set('stop', true), 1);
    const writes = await Promise.all(runs.slice(5)).finally(() => clearInterval(stopping));
    expect(Math.min(...writes)).toBeGreaterThan(0);
    cache.deleteByPrefix('');
    expect(cache.stats().bytes.live).toBe(0);
  });
});

describe('damage', () => {
  const HEADER_BYTES = 24;

  test.each([
    [
      "a part's key",
      (cache) => partsOf(cache).find(({ key, part }) => key === 'k' && part === 3).offset + HEADER_BYTES + 16,
    ],
    [
      "the manifest's id",
      (cache) => cache.locate('k').entries.find(({ key }) => key === 'k').offset + HEADER_BYTES + 1,
    ],
    [
      "the manifest's length",
      (cache) => cache.locate('k').entries.find(({ key }) => key === 'k').offset + HEADER_BYTES + 13,
    ],
  ])('to %s is CORRUPT, and repair drops that value alone', (_, offsetIn) => {
    const cache = openCache();
    for (const key of ['before', 'k', 'after']) cache.set(key, bytesOf(100 * KiB, key));
    overwrite(cache.path, offsetIn(cache), Buffer.from('junk'));
    expect([codeOf(() => cache.get('k')), cache.verify().ok]).toEqual(['CORRUPT', false]);
    expect(cache.verify({ repair: true })).toMatchObject({ ok: true, repaired: true });
    expect(new Set(partsOf(cache).map(({ key }) => key))).toEqual(new Set(['before', 'after']));
    expect([cache.has('k'), same(cache.get('after'), bytesOf(100 * KiB, 'after'))]).toEqual([false, true]);
  });
});
