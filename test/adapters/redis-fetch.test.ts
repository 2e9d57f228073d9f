// RedisTier's `fetch`: one loader on a host, what wins over its result, and refreshes.

import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { outcomesOf, times } from '../support/loaders.js';
import { eventually } from '../support/waiting.js';
import { type RedisServer, startRedis } from './support/redis-server.js';
import { openTier } from './support/tiers.js';

let redis: RedisServer;
beforeEach(async (context) => void (redis = await startRedis(context)));

/** A loader that waits to be told its result. */
function slowLoader() {
  let finish!: (value: unknown) => void;
  const result = new Promise((resolve) => (finish = resolve));
  const loader = vi.fn((_key: string, _context: { signal: AbortSignal }) => result);
  return { loader, finish, started: () => eventually(() => expect(loader).toHaveBeenCalled()) };
}

test('runs one loader on the host, and stores its result for every host', async () => {
  const first = openTier(redis.port);
  const second = openTier(redis.port, { dir: first.dir });
  await Promise.all([first.serving(), second.serving()]);
  const { loader, finish, started } = slowLoader();
  const results = [first, second, first, second].map(({ tier }) => tier.fetch('k', loader, { ttl: 600_000 }));
  await started();
  await Promise.all([first.client.ping(), second.client.ping()]);
  finish({ n: 1 });
  expect(await Promise.all(results)).toEqual(Array(4).fill({ n: 1 }));
  expect(await openTier(redis.port).tier.fetch('k', loader)).toEqual({ n: 1 });
  expect(loader).toHaveBeenCalledOnce();
  expect(await first.client.pttl('k')).toBeGreaterThan(0);

  await redis.cli('DEL', 'k');
  await eventually(async () => expect(await first.tier.fetch('k', () => 'again')).toBe('again'));
});

test('a write by any client during the load wins', async () => {
  const { tier } = openTier(redis.port);
  const { loader, finish, started } = slowLoader();
  const result = tier.fetch('k', loader);
  await started();
  await redis.cli('SET', 'k', 'written');
  finish('loaded');
  expect(await result).toBe('loaded');
  expect(await tier.get('k')).toBe('written');
});

test('a delete on the host during the load wins, and later callers load afresh', async () => {
  const first = openTier(redis.port);
  const second = openTier(redis.port, { dir: first.dir });
  const { loader, finish, started } = slowLoader();
  const result = first.tier.fetch('k', loader);
  await started();
  await second.tier.delete('k');
  expect(await first.tier.fetch('k', () => undefined)).toBeUndefined();
  finish('outdated');
  expect(await result).toBe('outdated');
  expect(await redis.cli('EXISTS', 'k')).toBe('0');
});

test('a loader that throws stores nothing and holds nobody up', async () => {
  const { tier } = openTier(redis.port);
  await expect(tier.fetch('k', () => Promise.reject(new Error('no database')))).rejects.toThrow(
    'no database',
  );
  expect(await tier.fetch('k', () => 1)).toBe(1);
});

test('a result too large for the segment is still stored in Redis', async () => {
  const { tier, cache } = openTier(redis.port);
  const value = 'x'.repeat(cache.limits.maxEntryBytes + 1);
  expect(await tier.fetch('k', () => value)).toBe(value);
  expect(await tier.get('k')).toBe(value);
});

test('a signal ends the wait and reaches the loader', async () => {
  const { tier } = openTier(redis.port);
  const { loader, started } = slowLoader();
  const controller = new AbortController();
  const result = tier.fetch('k', loader, { signal: controller.signal });
  await started();
  controller.abort(new Error('gave up'));
  await expect(result).rejects.toThrow('gave up');
  expect(loader.mock.calls[0]![1].signal.aborted).toBe(true);
});

test('a timeout also bounds the wait for Redis', async () => {
  const { tier } = openTier(redis.port, { client: { maxRetriesPerRequest: null } });
  await redis.kill();
  await expect(tier.fetch('k', () => 1, { timeout: 20 })).rejects.toMatchObject({ code: 'TIMEOUT' });
});

test('a load outlasts its starter, and with loadTimeout all its callers', async () => {
  const { tier } = openTier(redis.port);
  const { loader, finish, started } = slowLoader();
  const controller = new AbortController();
  const first = tier.fetch('k', loader, {
    signal: controller.signal,
    loadTimeout: 600_000,
    ttl: (ms) => ms,
  });
  await started();
  controller.abort(new Error('gave up'));
  await expect(first).rejects.toThrow('gave up');
  finish(500_000);
  await eventually(async () => expect(Number(await redis.cli('PTTL', 'k'))).toBeGreaterThan(400_000));
});

test.each([
  ['two failures', () => Promise.reject(new Error('down')), 2, 'down', 'LOAD_FAILED'],
  ['undefined', () => undefined, 1, undefined, undefined],
])('every waiter on the host hears of %s', async (_, result, loads, here, there) => {
  const first = openTier(redis.port);
  const second = openTier(redis.port, { dir: first.dir });
  const { loader, finish, started } = slowLoader();
  const ours = outcomesOf(times(50, () => first.tier.fetch('k', loader)));
  await started();
  const theirs = outcomesOf(times(50, () => second.tier.fetch('k', loader)));
  await second.tier.get('k');
  finish(result());
  expect([await ours, await theirs]).toEqual([Array(50).fill(here), Array(50).fill(there)]);
  expect(loader).toHaveBeenCalledTimes(loads);
});

test('a result that Redis refuses still goes to its callers, and onError hears', async () => {
  const { tier } = openTier(redis.port);
  await redis.cli('CONFIG', 'SET', 'maxmemory', '1');
  const onError = vi.fn();
  expect(await tier.fetch('k', () => 'loaded', { onError })).toBe('loaded');
  await eventually(() =>
    expect(onError.mock.calls).toMatchObject([[{ message: expect.stringContaining('OOM') }, 'k']]),
  );
});

test("a loader that takes over has its own caller's async context, and inherited options", async () => {
  const { tier } = openTier(redis.port);
  const storage = new AsyncLocalStorage();
  const calls = [() => Promise.reject(new Error('down')), () => storage.getStore()].map((loader, caller) =>
    storage.run(caller, () => tier.fetch('k', loader, Object.create({ ttl: 600_000 }))),
  );
  expect(await outcomesOf(calls)).toEqual(['down', 1]);
  expect(Number(await redis.cli('PTTL', 'k'))).toBeGreaterThan(0);
});

describe('with staleTtl', () => {
  const options = { ttl: 600_000, staleTtl: 300_000 };

  /** A host with two tiers, and a key in its stale period. */
  async function withStaleKey() {
    const first = openTier(redis.port);
    const second = openTier(redis.port, { dir: first.dir });
    await first.tier.set('k', 'old', { ttl: 200_000 });
    return {
      tier: first.tier,
      fetchBoth: (loader, more) =>
        Promise.all([first, second].map(({ tier }) => tier.fetch('k', loader, { ...options, ...more }))),
    };
  }

  test('one process refreshes while all are served, and a fresh key is left alone', async () => {
    const { tier, fetchBoth } = await withStaleKey();
    const { loader, finish, started } = slowLoader();
    expect(await fetchBoth(loader)).toEqual(['old', 'old']);
    await started();
    expect(await fetchBoth(loader)).toEqual(['old', 'old']);
    finish('new');
    await eventually(async () => expect(await fetchBoth(loader)).toEqual(['new', 'new']));
    expect(loader.mock.calls).toMatchObject([['k', { staleValue: 'old' }]]);
    expect([await tier.get('k'), Number(await redis.cli('PTTL', 'k')) > 800_000]).toEqual(['new', true]);
  });

  test.each([
    ['that finds nothing removes the key', undefined, ['GET', 'k'], undefined],
    ['loses to a write', 'refreshed', ['SET', 'k', 'written'], 'written'],
    ['loses to a delete', 'refreshed', ['DEL', 'k'], undefined],
  ])('a refresh %s', async (_, result, command, expected) => {
    const { tier, fetchBoth } = await withStaleKey();
    const { loader, finish, started } = slowLoader();
    await fetchBoth(loader);
    await started();
    await redis.cli(...command);
    finish(result);
    await eventually(async () => expect(await redis.cli('INFO', 'commandstats')).toContain('cmdstat_eval'));
    await eventually(async () => expect(await tier.get('k')).toBe(expected));
  });

  test('a refresh that Redis has no room for takes the stale value with it', async () => {
    const { tier, fetchBoth } = await withStaleKey();
    const onError = vi.fn();
    await redis.cli('CONFIG', 'SET', 'maxmemory', '1');
    await fetchBoth(() => 'new', { onError });
    await eventually(() => expect(onError.mock.calls[0]?.[0].message).toContain('OOM'));
    expect(await tier.get('k')).toBeUndefined();
  });

  test('a failed refresh pauses for retryAfter, and onError hears', async () => {
    const { fetchBoth } = await withStaleKey();
    const [loader, onError] = [vi.fn(() => Promise.reject(new Error('down'))), vi.fn()];
    const fetchAgain = async () =>
      expect(await fetchBoth(loader, { retryAfter: 600_000, onError })).toEqual(['old', 'old']);
    await fetchAgain();
    await eventually(() => expect(onError.mock.calls).toMatchObject([[{ message: 'down' }, 'k']]));
    for (let call = 0; call < 20; call++) await fetchAgain().then(() => sleep(1));
    expect(loader).toHaveBeenCalledOnce();
  });
});
