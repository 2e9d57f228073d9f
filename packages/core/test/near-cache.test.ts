import { renameSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { startPeer } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

const HOUR = { ttl: 3_600_000 };

/** Enough gets that the next one is answered without the engine. */
function warm(cache, key) {
  for (let n = 0; n < 10; n++) cache.get(key);
  return cache.get(key);
}

function flood(cache, laps, each = () => {}) {
  for (let n = 0; n < (laps * cache.geometry.size) / 1000; n++) {
    cache.set(`flood${n}`, 'x'.repeat(1000));
    each();
  }
}

/** Of `rounds` gets of each key, the share that the near cache served. */
function nearShare(cache, keys, rounds) {
  const before = cache.stats().nearHits;
  for (let round = 0; round < rounds; round++) for (const key of keys) cache.get(key);
  return (cache.stats().nearHits - before) / (rounds * keys.length);
}

function fill(cache, prefix, count, make = (n): unknown => ({ n })) {
  const keys = Array.from({ length: count }, (_, n) => `${prefix}${n}`);
  keys.forEach((key, n) => cache.set(key, make(n), HOUR));
  return keys;
}

describe.each([
  [false, {}],
  [false, HOUR],
  [true, {}],
])('with readOnly %s, and set with %o', (readOnly, options) => {
  test.each([
    ['a set', (cache) => cache.set('k', { n: 2 }), { n: 2 }],
    ['a delete', (cache) => cache.delete('k'), undefined],
    ['a clear', (cache) => cache.clear(), undefined],
    ['a deleteByPrefix', (cache) => cache.deleteByPrefix('k'), undefined],
    ['a touch', (cache) => cache.touch('k', -1), undefined],
    ['eviction', (cache) => flood(cache, 2), undefined],
  ])('it is never stale after %s', (_, change, expected) => {
    const cache = openVerifiedCache({ policy: 'fifo' });
    const near = attachTo(cache, { nearCache: { max: 10 }, readOnly });
    cache.set('k', { n: 1 }, options);
    expect(warm(near, 'k')).toBe(near.get('k'));
    change(cache);
    expect(near.get('k')).toEqual(expected);
  });
});

test('it is never stale after expiry, destroy or close', async () => {
  const cache = openCache();
  const [near, closed] = [1, 2].map(() => attachTo(cache, { nearCache: { max: 10 } }));
  cache.set('k', { n: 1 });
  cache.set('brief', { n: 1 }, { ttl: 50 });
  for (const key of ['k', 'brief']) for (const handle of [near, closed]) warm(handle, key);
  await sleep(60);
  expect(near.get('brief')).toBeUndefined();
  warm(closed, 'k');
  closed.close();
  expect(codeOf(() => closed.get('k'))).toBe('CLOSED');
  ShmCache.destroy('test', { dir: dirOf(cache) });
  expect(codeOf(() => near.get('k'))).toBe('SEGMENT_GONE');
});

test.each([
  ['that it was set with', () => {}],
  [
    'that a touch has cut short',
    (cache) => cache.touch('k', 3_600_000) && warm(cache, 'k') && cache.touch('k', 100),
  ],
])('in a loop that never yields, under fake timers, it keeps to a TTL %s', (_, change) => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  for (let turn = 0; turn < 3; turn++) {
    cache.set('k', { n: 1 }, { ttl: 100 });
    change(cache);
    let early = 0;
    while (cache.has('k')) if (cache.get('k') === undefined && cache.has('k')) early++;
    expect([early, cache.get('k')]).toEqual([0, undefined]);
  }
  expect(cache.stats().nearHits).toBeGreaterThan(0);
});

test('an entry that a touch has given longer outlives its first TTL, and is not decoded again', async () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  cache.set('k', { n: 1 }, { ttl: 500 });
  const kept = warm(cache, 'k');
  cache.touch('k', HOUR.ttl);
  await sleep(510);
  expect(warm(cache, 'k')).toBe(kept);
});

test('an entry with a TTL goes with a file that is moved, though the event loop has not turned', () => {
  const cache = openCache();
  const near = attachTo(cache, { nearCache: { max: 10 } });
  cache.set('k', { n: 1 }, HOUR);
  warm(near, 'k');
  renameSync(cache.path, `${cache.path}.moved`);
  // Only the handle's own thread can notice, twice a second. That is too few gets for one to go to the engine anyway.
  const pause = new Int32Array(new SharedArrayBuffer(4));
  const keepGetting = () => {
    for (let n = 0; n < 200; n++) Atomics.wait(pause, 0, near.get('k').n - 1, 100);
  };
  expect(codeOf(keepGetting)).toBe('SEGMENT_GONE');
});

test('in a hot loop it never lags behind a plain read of what another process writes', async () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  const peer = await startPeer(dirOf(cache));
  cache.set('k', { n: 0 });
  const writing = peer.run(({ cache }) => {
    for (let n = 1; n <= 2000; n++) {
      cache.set('k', { n });
      for (let pause = 0; pause < 300; pause++) cache.has('k');
    }
  });
  await sleep(0);
  let lags = 0;
  for (let seen = 0, end = Date.now() + 30_000; seen < 2000 && Date.now() < end;) {
    seen = cache.peek('k').n;
    for (let n = 0; n < 20; n++) if (cache.get('k').n < seen) lags++;
  }
  await writing;
  expect(lags).toBe(0);
  expect(cache.stats().nearHits).toBeGreaterThan(1000);
});

test('its hits count, and keep the shared entry warm', () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  cache.set('k', { n: 1 });
  const first = cache.get('k');
  let gets = 1;
  flood(cache, 6, () => (gets++, cache.get('k')));
  expect(cache.stats()).toMatchObject({ hits: gets, nearHits: gets - 1, misses: 0 });
  expect(cache.get('k')).toBe(first);
});

test('plain values are frozen through and through, and the caller keeps its own unfrozen', () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  const value = { list: [{ deep: 1 }] };
  cache.set('k', value);
  expect(() => (warm(cache, 'k').list[0].deep = 2)).toThrow(TypeError);
  expect(Object.isFrozen(value)).toBe(false);
});

test.each([
  [Buffer.from('abc'), (value) => value.fill(0)],
  [{ at: new Date(5) }, (value) => value.at.setTime(9)],
  [[new Map([[1, 2]])], (value) => value[0].clear()],
  [{ bytes: new Uint8Array([1]) }, (value) => value.bytes.fill(7)],
])('one caller cannot change what the next gets of %o', (value, spoil) => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  cache.set('k', value);
  spoil(warm(cache, 'k'));
  expect(cache.get('k')).toEqual(value);
});

test('it keeps at most max values, and prefers those in use', () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  for (let n = 0; n < 100; n++) cache.set(`k${n}`, { n });
  const hot = cache.get('k0');
  const firsts = Array.from({ length: 99 }, (_, n) => (cache.get('k0'), cache.get(`k${n + 1}`)));
  expect(cache.get('k0')).toBe(hot);
  expect(firsts.reverse().filter((value) => cache.get(`k${value.n}`) === value).length).toBeLessThan(10);
});

test.each([
  ['objects', (n) => ({ n })],
  ['short strings', (n) => `text ${n}`],
])('it serves %s from the second get, and again after a scan has put it off', (_, make) => {
  const cache = openVerifiedCache({ nearCache: { max: 200 } });
  const [first, scanned, second] = [
    fill(cache, 'a', 200, make),
    fill(cache, 'b', 10_000, make),
    fill(cache, 'c', 100, make),
  ];
  expect(nearShare(cache, first, 10)).toBe(0.9);
  nearShare(cache, scanned, 1);
  nearShare(cache, second, 1000);
  expect(nearShare(cache, second, 10)).toBe(1);
});

test("while values never come back it keeps few, and the rest are the caller's own", () => {
  const cache = openVerifiedCache({ nearCache: { max: 100 } });
  const values = fill(cache, 'k', 10_000).map((key) => cache.get(key));
  expect(values.filter((value, n) => value.n !== n)).toEqual([]);
  expect(values.slice(0, 100).every(Object.isFrozen)).toBe(true);
  expect(values.slice(100).filter(Object.isFrozen).length).toBeLessThan(100);

  const own = values.findLast((value) => !Object.isFrozen(value));
  const n = own.n++;
  expect(warm(cache, `k${n}`)).toEqual({ n });
});

test('a hot value that is costly to decode is still served among many that it cannot keep', () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  cache.set('hot', { text: 'x'.repeat(500) });
  const hot = cache.get('hot');
  const rows = fill(cache, 'row', 5000, (n) => ({ at: new Date(n) }));
  expect(rows.filter((key) => cache.get(key) && cache.get('hot') !== hot)).toEqual([]);
});

test.each([
  [{}, 1_000_000, true],
  [{}, 1_100_000, false],
  [{ zoneSize: '2MiB' }, 1_100_000, true],
])('with %o, whether it keeps a value of %i bytes is %s', (options, bytes, kept) => {
  const cache = openVerifiedCache({ size: '32MiB', nearCache: { max: 10 }, ...options });
  cache.set('k', ['a'.repeat(bytes)], HOUR);
  expect(warm(cache, 'k') === cache.get('k')).toBe(kept);
  cache.set('k', ['b'.repeat(bytes)], HOUR);
  expect(cache.get('k')[0] === 'b'.repeat(bytes)).toBe(true);
});

test('its memory stays flat while a few keys keep changing', async () => {
  const peer = await startPeer(dirOf(openVerifiedCache()), { nearCache: { max: 1000 } });
  const heapAfter = ({ cache }, updates) => {
    for (let n = 0; n < updates; n++) {
      cache.set(`k${n % 10}`, { n });
      // Enough hits to pay for keeping many of the versions.
      for (let hits = 0; hits < 25; hits++) cache.get(`k${n % 10}`);
    }
    process.getBuiltinModule('v8').setFlagsFromString('--expose-gc');
    process.getBuiltinModule('vm').runInNewContext('gc')();
    return process.memoryUsage().heapUsed;
  };
  const before = await peer.run(heapAfter, 10_000);
  // Keeping even 20 bytes for each update would show.
  expect((await peer.run(heapAfter, 100_000)) - before).toBeLessThan(2_000_000);
});
