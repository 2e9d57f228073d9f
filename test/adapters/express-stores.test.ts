import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { SessionData } from 'express-session';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore, type ShmSessionStoreOptions } from 'shmcache/express-session';
import { describe, expect, test } from 'vitest';
import { openCache } from '../support/segments.js';
import { eventually } from '../support/waiting.js';

describe('ShmRateLimitStore', () => {
  function open(windowMs = 600_000, cache = openCache(), prefix?: string) {
    const store = new ShmRateLimitStore(cache, { prefix });
    store.init({ windowMs });
    return store;
  }

  test('hits do not slide the window, and neither do refunds', async () => {
    const store = open();
    const first = store.increment('ip');
    await sleep(150);
    store.increment('ip');
    store.decrement('ip');
    const last = store.increment('ip');
    expect([first.totalHits, last.totalHits, store.get('ip')?.totalHits]).toEqual([1, 2, 2]);
    expect(first.resetTime!.getTime()).toBeGreaterThan(Date.now() + 500_000);
    expect(Math.abs(last.resetTime!.getTime() - first.resetTime!.getTime())).toBeLessThan(100);
  });

  test('a refund after the window has ended buys nothing in the next', async () => {
    const store = open(20);
    store.increment('ip');
    await eventually(() => expect(store.get('ip')).toBeUndefined());
    store.decrement('ip');
    expect(store.get('ip')).toBeUndefined();
    expect(store.increment('ip').totalHits).toBe(1);
  });

  test('a count never goes below zero', () => {
    const store = open();
    store.increment('ip');
    store.decrement('ip');
    store.decrement('ip');
    expect(store.increment('ip').totalHits).toBe(1);
  });

  test('a reset reaches one client or one limiter, and nothing else', async () => {
    const cache = openCache();
    const [api, login] = [open(600_000, cache), open(600_000, cache, 'login:')];
    cache.set('own', 1);
    for (const key of ['a', 'b']) [api, login].forEach((store) => store.increment(key));
    api.resetKey('a');
    expect([api.get('a'), api.get('b')?.totalHits]).toEqual([undefined, 1]);
    const reset = api.resetAll();
    expect(api.get('b')).toBeUndefined();
    await reset;
    expect([...cache.keys()].sort()).toEqual(['login:a', 'login:b', 'own']);
  });

  test('a key of any length is counted, refunded and reset', async () => {
    const cache = openCache();
    const store = open(600_000, cache);
    const [ada, bob] = ['ada', 'bob'].map((end) => 't'.repeat(5000) + end);
    expect([ada, ada, ada, bob].map((key) => store.increment(key).totalHits)).toEqual([1, 2, 3, 1]);
    store.decrement(ada);
    store.resetKey(bob);
    expect([store.get(ada)?.totalHits, store.get(bob)]).toEqual([2, undefined]);
    await store.resetAll();
    expect([...cache.keys()]).toEqual([]);
  });

  test('refuses to count without a window, which would never end', () => {
    for (const windowMs of [0, '0', '', '1e3', 'a minute', NaN])
      expect(() => open(windowMs as never)).toThrow(/windowMs/);
    expect(() => new ShmRateLimitStore(openCache()).increment('ip')).toThrow(/windowMs/);
  });
});

describe('ShmSessionStore', () => {
  function open(options?: ShmSessionStoreOptions) {
    const cache = openCache();
    const store = new ShmSessionStore(cache, options);
    const call = (
      method: 'get' | 'set' | 'touch' | 'destroy' | 'all' | 'length' | 'clear',
      ...args: unknown[]
    ) => promisify(store[method] as (...args: unknown[]) => void).call(store, ...(args as []));
    return { cache, store, call };
  }

  const session = (user: string, lifeMs?: number) =>
    ({
      user,
      cookie: { expires: lifeMs === undefined ? null : new Date(Date.now() + lifeMs) },
    }) as unknown as SessionData;

  test('a session lasts as long as its cookie, or as the idle TTL', async () => {
    const { cache, call } = open({ ttl: 7_200_000 });
    await call('set', 'hour', session('ada', 3_600_000));
    await call('set', 'browser', session('ada'));
    expect(cache.info('session:hour')!.ttl! / 3_600_000).toBeCloseTo(1, 1);
    expect(cache.info('session:browser')!.ttl! / 3_600_000).toBeCloseTo(2, 1);
    await call('set', 'hour', session('ada', 0));
    expect(await call('get', 'hour')).toBeNull();
  });

  test("a touch renews the cookie and keeps another worker's change", async () => {
    const { cache, call } = open();
    await call('set', 'id', session('changed', 60_000));
    const touched = session('original', 3_600_000);
    await call('touch', 'id', touched);
    expect(await call('get', 'id')).toEqual({
      user: 'changed',
      cookie: { expires: touched.cookie.expires!.toISOString() },
    });
    expect(cache.info('session:id')!.ttl).toBeGreaterThan(60_001);
  });

  test('a session of several zones is stored, touched and counted as one', async () => {
    const { cache, call } = open();
    const user = 'x'.repeat(4 * cache.geometry.zoneSize);
    await call('set', 'id', session(user, 60_000));
    await call('touch', 'id', session('ada', 3_600_000));
    expect(await call('get', 'id')).toMatchObject({ user });
    expect(cache.info('session:id')!.ttl).toBeGreaterThan(60_001);
    expect(await call('length')).toBe(1);
  });

  test('a touch does not revive a session after its logout', async () => {
    const { call } = open();
    await call('set', 'id', session('ada'));
    await call('destroy', 'id');
    await call('touch', 'id', session('ada'));
    expect(await call('get', 'id')).toBeNull();
  });

  test.each([
    ['destroyed', ({ call }) => call('destroy', 'id')],
    ['cleared', ({ call }) => call('clear')],
    ['deleted from the segment', ({ cache }) => cache.delete('session:id')],
    ['expired', ({ cache }) => cache.touch('session:id', -1)],
  ])('a session that was read and then %s is not stored again, but a new one is', async (_, end) => {
    const { cache, call } = open();
    const ada = session('ada');
    await call('set', 'id', ada);
    const read = await call('get', 'id');
    await end({ cache, call });
    await call('set', 'id', read);
    expect([...cache.keys()]).toEqual([]);
    await call('set', 'id', ada);
    await call('set', 'copy', read);
    expect([await call('get', 'id'), await call('get', 'copy')]).toStrictEqual([ada, ada]);
  });

  test('an id of any length works in every call', async () => {
    const { cache, call } = open();
    const [ada, bob] = ['ada', 'bob'].map((end) => 'i'.repeat(5000) + end);
    await call('set', ada, session('ada'));
    await call('set', bob, session('bob'));
    await call('touch', ada, session('nobody'));
    expect(await call('all')).toEqual({ [ada]: session('ada'), [bob]: session('bob') });
    await call('destroy', bob);
    expect([await call('get', ada), await call('get', bob)]).toEqual([session('ada'), null]);
    expect(await call('length')).toBe(1);
    await call('clear');
    expect([...cache.keys()]).toEqual([]);
  });

  test('the idle TTL may be a string of digits', async () => {
    const { cache, call } = open({ ttl: '7200000' as never });
    await call('set', 'id', session('ada'));
    expect(cache.info('session:id')!.ttl! / 3_600_000).toBeCloseTo(2, 1);
    expect(() => open({ ttl: '2h' as never })).toThrow(/ttl must be a number of milliseconds/);
  });

  test('all, length and clear see only sessions', async () => {
    const { cache, call } = open({ prefix: 's/' });
    cache.set('own', 1);
    await call('set', 'a', session('ada'));
    await call('set', '__proto__', session('bob'));
    expect(await call('length')).toBe(2);
    expect(Object.entries((await call('all')) as unknown as object).sort()).toEqual([
      ['__proto__', session('bob')],
      ['a', session('ada')],
    ]);
    await call('clear');
    expect([...cache.keys()]).toEqual(['own']);
  });

  test('a failure goes to the callback, or else to the error event', async () => {
    const { cache, store, call } = open();
    const huge = session('x'.repeat(cache.limits.maxEntryBytes));
    await expect(call('set', 'id', huge)).rejects.toMatchObject({ code: 'VALUE_TOO_LARGE' });
    store.set('id', huge);
    expect(await once(store, 'error')).toMatchObject([{ code: 'VALUE_TOO_LARGE' }]);
  });
});
