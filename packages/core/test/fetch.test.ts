import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { describe, expect, test, vi } from 'vitest';
import { gate, never } from '../../../test/support/loaders.js';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

test('8 processes with 50 callers each run one loader, and all get its value', async () => {
  const cache = openVerifiedCache();
  const peers = await startPeers(8, dirOf(cache));
  const results = await Promise.all(
    peers.map((peer) =>
      peer.run(({ cache, sleep }) => {
        const loader = async () => {
          cache.increment('loads');
          while (cache.get('arrived') < 8) await sleep(2);
          return { by: process.pid };
        };
        cache.add('arrived', 0);
        const calls = Array.from({ length: 50 }, () => cache.fetch('k', loader));
        cache.increment('arrived');
        return Promise.all(calls);
      }),
    ),
  );
  expect(results.flat()).toEqual(Array(400).fill(cache.get('k')));
  expect([cache.get('loads'), cache.stats().loads]).toEqual([1, 1]);
});

test('a slow loader holds up no other key, loaders may nest, and a load is no entry', async () => {
  const cache = openVerifiedCache();
  const slow = gate();
  const pending = cache.fetch('slow', slow.loader, { ttl: 60_000 });
  expect([cache.has('slow'), [...cache.keys()], cache.stats().entries]).toEqual([false, [], 0]);
  expect(
    await cache.fetch('outer', async (key) => `${key} ${await cache.fetch('inner', (inner) => inner)}`),
  ).toBe('outer inner');
  slow.resolve(1);
  expect([await pending, await cache.fetch('slow', never)]).toEqual([1, 1]);
  expect(cache.info('slow').ttl).toBeGreaterThan(0);
});

test('callers of one load get copies of their own, and undefined is shared but not stored', async () => {
  const cache = openVerifiedCache();
  const [a, b] = await Promise.all([1, 2].map(() => cache.fetch('k', async () => ({ list: [] }))));
  a.list.push(1);
  expect(b).toEqual({ list: [] });
  const loader = vi.fn(async () => undefined);
  expect(await Promise.all([1, 2].map(() => cache.fetch('none', loader)))).toEqual([undefined, undefined]);
  expect([
    loader.mock.calls.length,
    cache.locate('none').entries.filter(({ key }) => key === 'none'),
  ]).toEqual([1, []]);
});

describe.each([
  ['in the same handle', (cache) => cache],
  ['in another handle', attachTo],
])('a waiter %s', (_, handleFor) => {
  test.each([
    ['throws', () => sleep(10).then(() => Promise.reject(new Error('down'))), {}, { message: 'down' }],
    ['throws at once', () => JSON.parse('{'), {}, { name: 'SyntaxError' }],
    ['times out', never, { timeout: 20, onError() {} }, { code: 'TIMEOUT' }],
  ])('takes over from a loader that %s', async (_, failing, options, error) => {
    const cache = openVerifiedCache();
    const first = cache.fetch('k', failing, options);
    const loader = vi.fn(async () => 'second');
    const other = handleFor(cache);
    const waiters = [1, 2, 3].map(() => other.fetch('k', loader));
    await expect(first).rejects.toMatchObject(error);
    expect(await Promise.all(waiters)).toEqual(Array(3).fill('second'));
    expect(loader).toHaveBeenCalledOnce();
  });

  test('times out without disturbing the load', async () => {
    const cache = openVerifiedCache();
    const load = gate();
    const first = cache.fetch('k', load.loader);
    await expect(handleFor(cache).fetch('k', never, { timeout: 10 })).rejects.toMatchObject({
      code: 'TIMEOUT',
    });
    load.resolve('v');
    expect([await first, cache.get('k')]).toEqual(['v', 'v']);
  });
});

test('a loader that has timed out is told so, and its late result is not stored', async () => {
  const cache = openVerifiedCache();
  const load = gate();
  await expect(cache.fetch('k', load.loader, { timeout: 1 })).rejects.toThrow('"k"');
  expect(load.loader.mock.calls[0][1].signal.aborted).toBe(true);
  load.resolve('late');
  await sleep(1);
  expect(cache.has('k')).toBe(false);
});

test.each([false, true])('a waiter takes over from a loader that is killed (thread: %s)', async (thread) => {
  const cache = openVerifiedCache();
  const peer = await startPeer(dirOf(cache), { thread });
  await peer.run(({ cache }) => void cache.fetch('k', () => new Promise(() => {})));
  const loader = vi.fn(() => 'ours');
  const waiting = cache.fetch('k', loader);
  await sleep(30);
  expect(loader).not.toHaveBeenCalled();
  await peer.kill();
  expect(await waiting).toBe('ours');
});

describe.each([
  ['a missing key', () => {}],
  ['a stale key', (cache) => cache.set('k', 'stale', { ttl: -1, staleTtl: 60_000 })],
])('during a load of %s', (_, prepare) => {
  test.each([
    ['set', (cache) => cache.set('k', 'newer'), 'newer'],
    ['add', (cache) => cache.add('k', 'newer'), 'newer'],
    ['increment', (cache) => cache.increment('k'), 1],
    ['delete', (cache) => cache.delete('k'), undefined],
    ['deleteByPrefix', (cache) => cache.deleteByPrefix('k'), undefined],
    ['clear', (cache) => cache.clear(), undefined],
  ])('%s wins', async (_, change, expected) => {
    const cache = openVerifiedCache();
    prepare(cache);
    const load = gate();
    const first = cache.fetch('k', load.loader);
    change(attachTo(cache));
    load.resolve('older');
    await first;
    await sleep(1);
    expect(cache.get('k')).toBe(expected);
  });

  test('a caller that comes after a delete does not join the void load', async () => {
    const cache = openVerifiedCache();
    prepare(cache);
    const [older, newer] = [gate(), gate()];
    const first = cache.fetch('k', older.loader);
    cache.delete('k');
    const second = cache.fetch('k', newer.loader);
    older.resolve('older');
    await first;
    const third = cache.fetch('k', never);
    newer.resolve('newer');
    expect([await second, await third, cache.get('k')]).toEqual(['newer', 'newer', 'newer']);
  });

  test.each(['s3fifo', 'fifo'])('laps of the ring under %s do not lose the lease', async (policy) => {
    const cache = openVerifiedCache({ policy });
    prepare(cache);
    const load = gate();
    void cache.fetch('k', load.loader);
    for (let n = 0; n < 30_000; n++) cache.set(`flood${n}`, 'x'.repeat(1000));
    load.resolve('loaded');
    await expect.poll(() => cache.get('k')).toBe('loaded');
  });
});

describe('with staleTtl', () => {
  test('callers get the old value at once while one refreshes, and get never does', async () => {
    const cache = openVerifiedCache();
    const options = { ttl: 60_000, staleTtl: 60_000 };
    await cache.fetch('k', () => 'old', { ...options, ttl: 1 });
    await sleep(5);
    const refresh = gate();
    const handles = [cache, cache, attachTo(cache)];
    expect(await Promise.all(handles.map((each) => each.fetch('k', refresh.loader, options)))).toEqual(
      Array(3).fill('old'),
    );
    expect([cache.get('k'), cache.has('k'), refresh.loader.mock.calls.length]).toEqual([undefined, false, 1]);
    expect(cache.stats().staleHits).toBe(3);
    refresh.resolve('new');
    await expect.poll(() => cache.get('k')).toBe('new');
  });

  test('a failed refresh leaves the old value, and after retryAfter the next caller tries again', async () => {
    const cache = openVerifiedCache();
    cache.set('k', 'old', { ttl: -1, staleTtl: 60_000 });
    expect(
      await cache.fetch('k', () => Promise.reject(new Error('down')), { retryAfter: 5, onError() {} }),
    ).toBe('old');
    await sleep(20);
    expect(await cache.fetch('k', () => 'new')).toBe('old');
    await expect.poll(() => cache.get('k')).toBe('new');
  });

  test('once that too has passed, callers wait for the loader', async () => {
    const cache = openVerifiedCache();
    cache.set('k', 'old', { ttl: 1, staleTtl: 1 });
    await sleep(5);
    expect(await cache.fetch('k', () => 'new')).toBe('new');
  });
});

test('a load that outlasts its segment stores nothing in the next', async () => {
  vi.spyOn(process, 'emitWarning').mockImplementationOnce(() => {});
  const cache = openCache({ lockStripes: 1 });
  const [older, newer] = [gate(), gate()];
  const first = cache.fetch('k', older.loader);
  ShmCache.destroy('test', { dir: dirOf(cache) });
  const second = cache.fetch('k', newer.loader);
  older.resolve('older');
  expect([await first, cache.get('k')]).toEqual(['older', undefined]);
  newer.resolve('newer');
  expect([await second, cache.get('k')]).toEqual(['newer', 'newer']);
});
