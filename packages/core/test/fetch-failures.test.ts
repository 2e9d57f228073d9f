// `fetch` in front of a backend that hangs, fails or finds nothing, and of a cache that cannot store.
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { overwrite } from '../../../test/damage/damage.js';
import { gate, never, outcomesOf, times } from '../../../test/support/loaders.js';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import { attachTo, dirOf, openVerifiedCache } from '../../../test/support/segments.js';

const STALE = { ttl: -1, staleTtl: 600_000 };
const TOO_LARGE = Buffer.alloc(2 ** 21, 'v');
const down = () => Promise.reject(new TypeError('down'));

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([, options]) => options.code);
}

describe.each([2, 1])('in format %i', (format) => {
  const open = (options) => openVerifiedCache(format === 2 ? options : { format, ...options });

  describe('a load belongs to its key', () => {
    test('after one that hung, the next has a deadline of its own, and outlasts its starter', async () => {
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      onTestFinished(() => void vi.useRealTimers());
      const cache = open();
      const loader = vi
        .fn(() => new Promise((resolve) => setTimeout(resolve, 100, 'v')))
        .mockImplementationOnce(never);
      const calls = [];
      for (let call = 0; call < 1000; call++) {
        calls.push(cache.fetch('k', loader, { timeout: 500, onError() {} }).catch(({ code }) => code));
        await vi.advanceTimersByTimeAsync(10);
      }
      await vi.advanceTimersByTimeAsync(500);
      const outcomes = await Promise.all(calls);
      expect(loader).toHaveBeenCalledTimes(2);
      expect(outcomes.slice(0, 10)).toEqual(Array(10).fill('TIMEOUT'));
      expect(outcomes.slice(11)).toEqual(Array(989).fill('v'));
    });

    test('it goes on when its starter aborts, and ends when the last caller does', async () => {
      const cache = open();
      const [load, first, second] = [gate(), new AbortController(), new AbortController()];
      const calls = outcomesOf(
        [first, second].map(({ signal }) => cache.fetch('k', load.loader, { signal })),
      );
      first.abort(new Error('first'));
      await nextTurn();
      expect([load.signal().aborted, load.loader.mock.calls.length]).toEqual([false, 1]);
      const elsewhere = attachTo(cache).fetch('k', () => 'taken over');
      second.abort(new Error('second'));
      expect([await calls, load.signal().reason.message]).toEqual([['first', 'second'], 'second']);
      expect(await elsewhere).toBe('taken over');
    });

    test('with loadTimeout it is stored after all its callers have left', async () => {
      const cache = open();
      const load = gate();
      const options = { timeout: 1, loadTimeout: 600_000 };
      expect(await outcomesOf([cache.fetch('k', load.loader, options)])).toEqual(['TIMEOUT']);
      load.resolve('late');
      await expect.poll(() => cache.get('k')).toBe('late');
    });

    test('loadTimeout fails it, and a failure that no caller hears goes to onError', async () => {
      const cache = open();
      const [load, onError] = [gate(), vi.fn()];
      await expect(cache.fetch('k', load.loader, { loadTimeout: 5, onError })).rejects.toThrow(
        'took over 5 ms',
      );
      expect([load.signal().aborted, onError.mock.calls]).toEqual([true, []]);
      await outcomesOf([cache.fetch('k', never, { timeout: 1, loadTimeout: 20, onError })]);
      await expect.poll(() => onError.mock.calls).toMatchObject([[{ code: 'TIMEOUT' }, 'k']]);
    });

    test('a stopped process loses its lease after its deadline, and its late result is dropped', async () => {
      const cache = open();
      const peer = await startPeer(dirOf(cache));
      const call = peer.run(({ cache }) => {
        const stopThenAnswer = () => (process.kill(process.pid, 'SIGSTOP'), 'late');
        return cache.fetch('k', stopThenAnswer, { loadTimeout: 50 });
      });
      await expect.poll(() => cache.stats().loads).toBe(1);
      expect(await cache.fetch('k', () => 'ours')).toBe('ours');
      peer.resume();
      await call;
      expect(cache.get('k')).toBe('ours');
    });
  });

  describe('nobody sits through more than two failed loads', () => {
    test.each([
      ['slowly', () => sleep(20).then(down)],
      ['at once', down],
      ['by throwing', () => ({}).missing.property],
    ])('500 callers, and a loader that fails %s', async (_, fail) => {
      const cache = open();
      const loader = vi.fn(fail);
      const results = await Promise.allSettled(times(500, () => cache.fetch('k', loader)));
      expect(results.filter(({ reason }) => reason instanceof TypeError)).toHaveLength(500);
      expect(loader).toHaveBeenCalledTimes(2);
    });

    test('in any process, where they learn the name and the message', async () => {
      const cache = open();
      const peers = await startPeers(3, dirOf(cache));
      const [first, second] = [gate(), gate()];
      const ours = outcomesOf([cache.fetch('k', first.loader), cache.fetch('k', second.loader)]);
      for (const peer of peers) {
        await peer.run(({ cache, state }) => {
          const describe = ({ code, message, cause }) => ({
            code,
            message,
            cause: `${cause.name}: ${cause.message}`,
          });
          state.call = cache.fetch('k', () => 'loaded in a peer').catch(describe);
        });
        await peer.stop();
      }
      first.reject(new Error('first'));
      second.reject(new RangeError('second\nline ’'));
      expect(await ours).toEqual(['first', 'second\nline ’']);
      for (const peer of peers) {
        peer.resume();
        expect(await peer.run(({ state }) => state.call)).toEqual({
          code: 'LOAD_FAILED',
          message: expect.stringContaining('RangeError: second'),
          cause: 'RangeError: second\nline ’',
        });
      }
      expect(cache.stats().loads).toBe(2);
    });

    test('one that arrives during the second waits for a third', async () => {
      const cache = open();
      const [first, second] = [gate(), gate()];
      const early = outcomesOf([cache.fetch('k', first.loader), cache.fetch('k', second.loader)]);
      first.reject(new Error('first'));
      await nextTurn();
      const late = [cache, attachTo(cache)].map((handle) => handle.fetch('k', () => 'third'));
      second.reject(new Error('second'));
      expect([await early, await outcomesOf(late)]).toEqual([
        ['first', 'second'],
        ['third', 'third'],
      ]);
    });

    test.each([
      ['text'],
      [undefined],
      [{ message: 'x'.repeat(100_000) }],
      [new Proxy({}, { get: () => JSON.parse('{') })],
    ])('whatever is thrown: %#', async (thrown) => {
      const cache = open();
      const fail = () => Promise.reject(thrown);
      const ours = Promise.allSettled([cache.fetch('k', fail), cache.fetch('k', fail)]);
      expect(await outcomesOf([attachTo(cache).fetch('k', never)])).toEqual(['LOAD_FAILED']);
      expect((await ours).map(({ reason }) => reason === thrown)).toEqual([true, true]);
    });
  });

  describe('a result of undefined', () => {
    test('reaches a waiter elsewhere, though the next load has begun', async () => {
      const cache = open();
      const load = gate();
      const asking = cache.fetch('k', load.loader).then(() => void cache.fetch('k', never));
      const waiter = attachTo(cache).fetch('k', () => 'loaded again');
      load.resolve(undefined);
      await asking;
      expect(await waiter).toBeUndefined();
    });

    test('does not reach one who came after it', async () => {
      const cache = open();
      const other = attachTo(cache);
      const first = cache.fetch('k', async () => undefined);
      const early = other.fetch('k', never);
      await first;
      expect(await outcomesOf([early, other.fetch('k', () => 'now there')])).toEqual([
        undefined,
        'now there',
      ]);
    });

    test('from a refresh removes the stale value', async () => {
      const cache = open();
      cache.set('k', 'deleted row', STALE);
      expect(await cache.fetch('k', () => undefined)).toBe('deleted row');
      await nextTurn();
      expect(await cache.fetch('k', () => 'new row')).toBe('new row');
    });
  });

  describe('a result that expires before a waiter elsewhere looks', () => {
    async function withExpiredResult() {
      const cache = open();
      const other = attachTo(cache);
      const first = cache.fetch('k', () => 'first', { ttl: 1 });
      const waiter = other.fetch('k', () => 'loaded again');
      await first;
      while (cache.has('k'));
      return { cache, other, waiter };
    }

    test.each(['cache', 'other'])('reaches it, and not a later caller of %s', async (name) => {
      // A busy machine may hold the waiter up for longer than the result is kept.
      await vi.waitFor(async () => {
        const { waiter, [name]: handle } = await withExpiredResult();
        const later = handle.fetch('k', () => 'second');
        expect(await Promise.all([waiter, later])).toEqual(['first', 'second']);
      }, 10_000);
    });

    test('does not outlast a delete', async () => {
      const { cache, waiter } = await withExpiredResult();
      cache.delete('k');
      expect(await waiter).toBe('loaded again');
    });
  });

  describe('a result that cannot be stored', () => {
    test('goes to every caller, with one load a handle, side by side', async () => {
      const cache = open({ size: '1MiB' });
      const [first, rest, onError] = [gate(), gate(), vi.fn()];
      const ours = times(5, () => cache.fetch('k', first.loader, { onError }));
      const theirs = [attachTo(cache), attachTo(cache)].flatMap((other) =>
        times(5, () => other.fetch('k', rest.loader)),
      );
      first.resolve(TOO_LARGE);
      await expect.poll(() => rest.loader.mock.calls.length).toBe(2);
      rest.resolve(TOO_LARGE);
      expect((await Promise.all([...ours, ...theirs])).every((value) => TOO_LARGE.equals(value))).toBe(true);
      expect([first.loader.mock.calls.length, cache.stats().loads]).toEqual([1, 3]);
      expect(onError.mock.calls).toMatchObject([[{ code: 'VALUE_TOO_LARGE' }, 'k']]);
    });

    test('takes the stale value with it, and is warned of once', async () => {
      const warned = warnings();
      const cache = open({ size: '1MiB' });
      cache.set('k', 'older', STALE);
      expect(await cache.fetch('k', () => TOO_LARGE)).toBe('older');
      await nextTurn();
      for (let call = 0; call < 3; call++)
        expect(TOO_LARGE.equals(await cache.fetch('k', () => TOO_LARGE))).toBe(true);
      expect(warned()).toEqual(['SHMCACHE_NOT_STORED']);
    });

    test('15,000 pending loads in 1 MiB all run, and leave room for entries', async () => {
      const cache = open({ size: '1MiB' });
      const [load, onError] = [gate(), vi.fn()];
      cache.set('kept', 'value');
      const calls = times(15_000, (n) => cache.fetch(`key:${n}`, load.loader, { onError }));
      calls.push(cache.fetch('key:14999', load.loader));
      cache.set('added', 'x'.repeat(5000));
      expect([cache.get('kept'), cache.stats().reclaims, cache.stats().loads]).toEqual(['value', 0, 15_000]);
      load.resolve('v');
      expect(await Promise.all(calls)).toEqual(Array(15_001).fill('v'));
      expect(onError.mock.lastCall).toMatchObject([{ code: 'NO_SPACE' }, 'key:14999']);
      expect([await cache.fetch('after', () => 'stored'), cache.get('after')]).toEqual(['stored', 'stored']);
    });
  });

  describe('a refresh', () => {
    test('that fails is not tried again by anyone for retryAfter, and onError hears of it', async () => {
      const cache = open();
      const handles = [cache, attachTo(cache)];
      const [loader, onError] = [vi.fn(down), vi.fn()];
      cache.set('k', 'old', STALE);
      for (let call = 0; call < 500; call++) {
        expect(await handles[call % 2].fetch('k', loader, { retryAfter: 600_000, onError })).toBe('old');
        await nextTurn();
      }
      expect(loader).toHaveBeenCalledOnce();
      expect(onError.mock.calls).toMatchObject([[{ message: 'down' }, 'k']]);
      cache.delete('k');
      expect(await cache.fetch('k', () => 'new')).toBe('new');
    });

    test('that has failed holds nobody up once the stale value has run out', async () => {
      const cache = open();
      const load = gate();
      cache.set('k', 'old', { ttl: -1, staleTtl: 300 });
      const first = cache.fetch('k', load.loader, { retryAfter: Infinity, onError() {} });
      load.reject(new Error('down'));
      await outcomesOf([first, sleep(310)]);
      expect(await cache.fetch('k', () => 'new')).toBe('new');
    });

    test('pauses and warns by default, and survives an onError that throws', async () => {
      const warned = warnings();
      const cache = open();
      const loader = vi.fn(down);
      cache.setMany(
        ['a', 'b', 'c'].map((key) => [key, 'old']),
        STALE,
      );
      for (const key of ['a', 'a', 'b']) await cache.fetch(key, loader).then(() => nextTurn());
      await cache.fetch('c', loader, { onError: () => JSON.parse('{') }).then(() => nextTurn());
      expect([loader.mock.calls.map(([key]) => key), warned()]).toEqual([
        ['a', 'b', 'c'],
        ['SHMCACHE_LOAD_FAILED'],
      ]);
    });

    test('gets its own copy of the stale value, and lifetimes follow from its result', async () => {
      const cache = open();
      cache.set('k', { etag: 1, bytes: Buffer.from('b') }, STALE);
      const loader = (_, { staleValue }) => ({ ...staleValue, etag: staleValue.etag++ + 1 });
      const lifetimes = { ttl: ({ etag }) => etag * 100_000, staleTtl: ({ etag }) => etag * 7 };
      expect(await cache.fetch('k', loader, lifetimes)).toEqual({ etag: 1, bytes: Buffer.from('b') });
      await expect.poll(() => cache.record('k')).toMatchObject({ value: { etag: 2 }, staleTtl: 14 });
      expect(cache.info('k').ttl).toBeGreaterThan(100_000);
    });
  });
});

test('a stopped process loses its refresh after its deadline', async () => {
  const cache = openVerifiedCache();
  cache.set('k', 'old', STALE);
  const peer = await startPeer(dirOf(cache));
  void peer.run(({ cache }) => cache.fetch('k', () => process.kill(process.pid, 'SIGSTOP'), { timeout: 50 }));
  await expect.poll(() => cache.stats().loads).toBe(1);
  await expect.poll(() => cache.fetch('k', () => 'new'), { timeout: 30_000 }).toBe('new');
});

describe('behind a process that is stopped inside a write', () => {
  /** A `set` holds readers up too. An `add` of a key that is there holds up only writers. */
  async function stopWriterBeside(cache, key, write = 'set') {
    const { stripe } = cache.locate(key);
    const neighbour = times(10_000, String).find((each) => cache.locate(each).stripe === stripe);
    const value = Buffer.alloc(write === 'set' ? 50_000 : 1);
    const peer = await startPeer(dirOf(cache));
    cache.set(neighbour, value);
    const writeForever = ({ cache }, write, ...args) => {
      for (;;) cache[write](...args);
    };
    void peer.run(writeForever, write, neighbour, value);
    const probe = attachTo(cache, { lockTimeout: 0 });
    for (;;) {
      await peer.stop();
      try {
        void (write === 'set' ? probe.has(key) : probe.add(neighbour, value));
      } catch (error) {
        return expect(error.code).toBe('LOCK_TIMEOUT');
      }
      peer.resume();
      await sleep(1);
    }
  }

  test('giving a load up does not wait for its lock', async () => {
    const lockTimeout = 5000;
    const cache = openVerifiedCache({ lockTimeout });
    const controller = new AbortController();
    const call = outcomesOf([cache.fetch('k', never, { signal: controller.signal })]);
    await stopWriterBeside(cache, 'k');
    const startedAt = performance.now();
    controller.abort(new Error('enough'));
    expect(performance.now() - startedAt).toBeLessThan(lockTimeout);
    expect(await call).toEqual(['enough']);
  });

  test('a lease that cannot be ended holds its own handle up for lockTimeout only', async () => {
    const cache = openVerifiedCache({ lockTimeout: 50 });
    const load = gate();
    const options = { onError() {}, timeout: 10_000 };
    const calls = outcomesOf([load.loader, () => 'ours'].map((loader) => cache.fetch('k', loader, options)));
    await stopWriterBeside(cache, 'k', 'add');
    load.reject(new Error('down'));
    expect(await calls).toEqual(['down', 'ours']);
  });

  test('a waiter loads for itself after lockTimeout', async () => {
    const cache = openVerifiedCache();
    void cache.fetch('k', never);
    const onError = vi.fn();
    const call = attachTo(cache, { lockTimeout: 500 }).fetch('k', () => 'ours', { onError, timeout: 10_000 });
    await stopWriterBeside(cache, 'k');
    expect(await call).toBe('ours');
    expect(onError.mock.calls).toMatchObject([[{ code: 'LOCK_TIMEOUT' }, 'k']]);
  });
});

test('a damaged history answers no waiter', async () => {
  const cache = openVerifiedCache({ size: '1MiB' });
  const second = gate();
  const ours = outcomesOf([
    cache.fetch('k', () => Promise.reject(new Error('find me'))),
    cache.fetch('k', second.loader),
  ]);
  const waiter = attachTo(cache).fetch('k', never);
  await expect.poll(() => second.loader).toHaveBeenCalled();
  const historyBytes = 32;
  overwrite(
    cache.path,
    readFileSync(cache.path).indexOf('Error\nfind me') - historyBytes,
    Buffer.alloc(8, 1),
  );
  const late = attachTo(cache).fetch('k', never);
  await sleep(50);
  second.resolve('v');
  expect([await ours, await waiter, await late]).toEqual([['find me', 'v'], 'v', 'v']);
});

test("a loader that takes over runs in its own caller's async context", async () => {
  const cache = openVerifiedCache();
  const storage = new AsyncLocalStorage();
  const calls = [down, () => storage.getStore()].map((loader, caller) =>
    storage.run(caller, () => cache.fetch('k', loader)),
  );
  expect(await outcomesOf(calls)).toEqual(['down', 1]);
});

test('options may be inherited', async () => {
  const cache = openVerifiedCache();
  await cache.fetch('k', () => 'v', Object.create({ ttl: 600_000 }));
  expect(cache.info('k').expiresAt).toBeDefined();
});

test("1,000 callers that wait on another handle's load share one timer", async () => {
  const cache = openVerifiedCache();
  const load = gate();
  void attachTo(cache).fetch('k', load.loader);
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = timers();
  const calls = times(1000, () => cache.fetch('k', never));
  expect(timers() - before).toBe(1);
  load.resolve('v');
  expect(await Promise.all(calls)).toEqual(Array(1000).fill('v'));
});

test('calls that share a signal put one listener on it, and take it off again', async () => {
  const cache = openVerifiedCache();
  const [load, controller] = [gate(), new AbortController()];
  const { signal } = controller;
  cache.tryLock('held');
  const loads = times(11, (n) => cache.fetch(`key:${n}`, load.loader, { signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  load.resolve('v');
  await Promise.all(loads);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);

  const waits = times(11, (n) =>
    n % 2 ? cache.lock('held', { signal }) : cache.fetch(`${n}`, never, { signal }),
  );
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  controller.abort(new Error('enough'));
  expect(await outcomesOf(waits)).toEqual(Array(11).fill('enough'));
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test.each([
  [{ loadTimeout: -1 }, /loadTimeout/],
  [{ retryAfter: '1s' }, /retryAfter/],
  [{ onError: true }, /onError/],
  [{ ttl: () => 'long' }, /ttl must be a number/],
  [{ staleTtl: () => -1 }, /staleTtl/],
])('misuse names the option: %o', async (options, message) => {
  await expect(openVerifiedCache().fetch('k', () => 1, options)).rejects.toThrow(message);
});
