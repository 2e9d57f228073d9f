import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { startPeer } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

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

describe.each([false, true])('with readOnly %s', (readOnly) => {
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
    cache.set('k', { n: 1 });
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

test('its memory stays flat while a few keys keep changing', async () => {
  const peer = await startPeer(dirOf(openVerifiedCache()), { nearCache: { max: 1000 } });
  const heapAfter = ({ cache }, updates) => {
    for (let n = 0; n < updates; n++) {
      cache.set(`k${n % 10}`, { n });
      cache.get(`k${n % 10}`);
    }
    process.getBuiltinModule('v8').setFlagsFromString('--expose-gc');
    process.getBuiltinModule('vm').runInNewContext('gc')();
    return process.memoryUsage().heapUsed;
  };
  const before = await peer.run(heapAfter, 10_000);
  // Keeping even 20 bytes for each update would show.
  expect((await peer.run(heapAfter, 100_000)) - before).toBeLessThan(2_000_000);
});
