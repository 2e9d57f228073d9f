// RedisTier's calls and invalidations, while nothing fails.

import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis as Redis5 } from 'ioredis5';
import { RedisTier } from 'shmcache/redis';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { outcomesOf, times } from '../support/loaders.js';
import { openCache, tempDir } from '../support/segments.js';
import { LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { start } from './support/processes.js';
import { type RedisServer, startRedis } from './support/redis-server.js';
import { openTier } from './support/tiers.js';

let redis: RedisServer;
beforeEach(async (context) => void (redis = await startRedis(context)));

describe('values and keys', () => {
  test('a value comes back as it went in, from Redis and from the segment', async () => {
    const [a, b] = [openTier(redis.port), openTier(redis.port)];
    const cycle: unknown[] = [];
    cycle.push(cycle);
    const strings = ['', 'text', '42', '{"a":1}', '\xffshmt1', '\ufeffé€😀\0', '\ud800'];
    const bytes = [Buffer.alloc(0), Buffer.from('text'), new Uint16Array([1, 2])];
    const others = [0, -0, NaN, 2n ** 70n, false, null, new Date(5), new Map([[1, new Set([2])]]), cycle];
    for (const [index, value] of [...strings, ...bytes, ...others].entries()) {
      await a.tier.set(`${index}`, value);
      expect(await b.read(`${index}`)).toStrictEqual({ value, from: 'redis' });
      await b.warm(`${index}`, value);
    }
  });

  test('strings and bytes are shared with other clients', async () => {
    const { tier, client, warm } = openTier(redis.port);
    await tier.set('text', 'héllo');
    expect(await redis.cli('GET', 'text')).toBe('héllo');
    const jpeg = Buffer.from([0xff, 0xd8, 0xff]);
    await client.set('image', jpeg);
    await warm('image', jpeg);
  });

  test('a serializer decides what Redis holds', async () => {
    const serializer = {
      encode: (value: unknown) => Buffer.from(JSON.stringify(value)),
      decode: (bytes: Buffer) => JSON.parse(bytes.toString()),
    };
    const { tier, warm } = openTier(redis.port, { serializer });
    await tier.set('k', 'text');
    expect(await redis.cli('GET', 'k')).toBe('"text"');
    await redis.cli('SET', 'k', '{"n":1}');
    await warm('k', { n: 1 });
  });

  test('a value of several zones is copied and invalidated', async () => {
    const { cache, client, warm, errors } = openTier(redis.port);
    const bytes = 4 * cache.geometry.zoneSize;
    for (const value of ['x'.repeat(bytes), Buffer.alloc(bytes, 0xfe)]) {
      await client.set('k', value);
      await warm('k', value);
    }
    expect(errors).toEqual([]);
  });

  test('a value too large for the segment is read from Redis', async () => {
    const { tier, cache, read, serving } = openTier(redis.port);
    const value = 'x'.repeat(cache.limits.maxEntryBytes + 1);
    await tier.set('k', value);
    await serving();
    for (let round = 0; round < 2; round++) expect(await read('k')).toEqual({ value, from: 'redis' });
  });

  test('an overwrite too large for the segment takes the old copy with it, on every host', async () => {
    const [a, b] = [openTier(redis.port), openTier(redis.port)];
    const value = 'x'.repeat(a.cache.limits.maxEntryBytes + 1);
    await a.tier.set('k', 'old');
    for (const { warm } of [a, b]) await warm('k', 'old');
    await a.tier.set('k', value);
    for (let round = 0; round < 2; round++) expect(await a.tier.get('k')).toBe(value);
    await eventually(async () => expect(await b.tier.get('k')).toBe(value));
    expect(await b.tier.get('k')).toBe(value);
  });

  test('a segment that is full and never evicts costs no call its result', async () => {
    const { tier, cache, warm } = openTier(redis.port, { segment: { policy: 'none' } });
    await tier.set('k', 'old');
    await warm('k', 'old');
    fillUntilFull(cache);
    const value = 'x'.repeat(10_000);
    for (const key of ['k', 'other'.repeat(100)]) {
      await tier.set(key, value);
      for (let round = 0; round < 2; round++) expect(await tier.get(key)).toBe(value);
    }
    expect(await tier.fetch('absent'.repeat(100), () => value, { onError() {} })).toBe(value);
  });

  test('every call takes a key of any length', async () => {
    const { tier, warm } = openTier(redis.port);
    const key = '€'.repeat(5000);
    expect(await tier.fetch(key, () => 'loaded', { ttl: 600_000, staleTtl: 1000 })).toBe('loaded');
    await warm(key, 'loaded');
    await tier.set(key, 'written');
    expect(await tier.get(key)).toBe('written');
    expect([await tier.delete(key), await tier.get(key)]).toEqual([true, undefined]);
  });

  test('long and unusual keys are copied and invalidated', async () => {
    const { client, warm, errors } = openTier(redis.port, { prefix: 'é:' });
    const keys = ['', 'a,b', 'nul\0😀', '€'.repeat(1024), `${'x'.repeat(9000)}1`, `${'x'.repeat(9000)}2`];
    for (const round of ['old', 'new']) {
      await client.mset(keys.flatMap((key, index) => [`é:${key}`, round + index]));
      for (const [index, key] of keys.entries()) await warm(key, round + index);
    }
    expect(errors).toEqual([]);
  });

  test('delete tells whether the key was there, and a miss leaves nothing behind', async () => {
    const { tier, serving, copies } = openTier(redis.port);
    await serving();
    await tier.set('k', 1);
    expect([await tier.delete('k'), await tier.delete('k')]).toEqual([true, false]);
    await tier.set('k', 1);
    await tier.set('k', undefined);
    expect(await tier.get('k')).toBeUndefined();
    expect(copies()).toEqual([]);
  });

  test('calls that are not awaited take effect in order', async () => {
    const { tier, warm } = openTier(redis.port);
    const burst = () => Promise.all([tier.set('k', 1), tier.get('k'), tier.set('k', 2), tier.get('k')]);
    expect(await burst()).toEqual([undefined, 1, undefined, 2]);
    await warm('k', 2);
    expect(await burst()).toEqual([undefined, 1, undefined, 2]);
  });

  test('misuse names the argument', async () => {
    const { tier, cache, client, dir } = openTier(redis.port);
    expect(() => new RedisTier(cache, {} as never)).toThrow(/client must be an ioredis client/);
    expect(() => new RedisTier(cache, client, { prefx: '' } as never)).toThrow(/prefx/);
    expect(() => new RedisTier(cache, client, { maxStaleness: 0 })).toThrow(
      /maxStaleness must be an integer from/,
    );
    expect(() => new RedisTier(cache, client, { serializer: JSON as never })).toThrow(/serializer.encode/);
    expect(() => new RedisTier(openCache({ dir, readOnly: true }), client)).toThrow(/readOnly/);
    await expect(tier.get(1 as never)).rejects.toThrow(/key must be a string/);
    await expect(tier.set('\ud800', 1)).rejects.toThrow(/key holds a lone surrogate/);
    await expect(tier.set('k', 1, { ttl: NaN })).rejects.toThrow(/ttl must be a number/);
    await expect(tier.set('k', () => 1)).rejects.toThrow(TypeError);
    await expect(tier.fetch('k', 1 as never)).rejects.toThrow(/loader must be a function/);
    await expect(tier.fetch('k', () => 1, { stale: 1 } as never)).rejects.toThrow(/'stale'/);
    expect(await redis.cli('DBSIZE')).toBe('0');
  });

  test('tags are refused, with the reason', async () => {
    const { tier } = openTier(redis.port);
    const options = { tags: ['users'] } as never;
    const refusal = { name: 'TypeError', message: expect.stringContaining('RedisTier has no tags') };
    await expect(tier.set('k', 1, options)).rejects.toMatchObject(refusal);
    await expect(tier.fetch('k', () => 1, options)).rejects.toMatchObject(refusal);
    await expect(tier.fetch('k', () => 1, { tag: 'a' } as never)).rejects.toThrow(/'tag'(?!.*tags)/);
    expect(await redis.cli('DBSIZE')).toBe('0');
  });
});

describe('invalidation', () => {
  test.each([
    ['ioredis 6', {}],
    ['ioredis 5', { Client: Redis5 as never }],
    ['a client that pipelines', { client: { enableAutoPipelining: true, keyPrefix: 'app:' }, prefix: 'p:' }],
    ['a lazy client with string numbers', { client: { lazyConnect: true, stringNumbers: true } }],
  ])('a write on one host is seen on the other, with %s', async (_name, setup) => {
    const [a, b] = [openTier(redis.port, setup), openTier(redis.port, setup)];
    await a.tier.set('k', 'old');
    await b.warm('k', 'old');
    await a.tier.set('k', 'new');
    await b.warm('k', 'new');
    expect(await a.tier.delete('k')).toBe(true);
    await eventually(async () => expect(await b.tier.get('k')).toBeUndefined());
  });

  test.each([
    [['SET', 'p:k', 'new'], 'new'],
    [['APPEND', 'p:k', 'er'], 'older'],
    [['RENAME', 'p:k', 'elsewhere'], undefined],
    [['PEXPIRE', 'p:k', '1'], undefined],
    [['EVAL', "redis.call('del', KEYS[1])", '1', 'p:k'], undefined],
    [['FLUSHDB'], undefined],
    [['FLUSHALL'], undefined],
  ])("redis-cli's %j reaches both hosts, and spares their own keys", async (command, value) => {
    await redis.cli('SET', 'p:k', 'old');
    const hosts = [openTier(redis.port, { prefix: 'p:' }), openTier(redis.port, { prefix: 'p:' })];
    for (const { cache, warm } of hosts) {
      cache.set('own', 1);
      await warm('k', 'old');
    }
    await redis.cli(...command);
    for (const { tier, cache } of hosts) {
      await eventually(async () => expect(await tier.get('k')).toBe(value));
      expect(cache.get('own')).toBe(1);
    }
  });

  test("one process's read serves the whole host, which has one listener", async () => {
    await redis.cli('SET', 'k', 'v');
    const first = openTier(redis.port);
    await first.warm('k', 'v');
    const second = openTier(redis.port, { dir: first.dir });
    await second.serving();
    expect(await second.read('k')).toEqual({ value: 'v', from: 'segment' });
    expect([first.tier.listening, second.tier.listening]).toEqual([true, false]);
    await eventually(async () => expect(await redis.listeners()).toBe(1));
  });

  test('servers, databases and prefixes that share a segment stay apart', async (context) => {
    const other = await startRedis(context);
    const first = openTier(redis.port);
    const { dir } = first;
    const members = [
      first,
      openTier(other.port, { dir }),
      openTier(redis.port, { dir, client: { db: 1 } }),
      openTier(redis.port, { dir, prefix: 'a:' }),
      openTier(redis.port, { dir, client: { keyPrefix: 'b:' } }),
    ];
    for (const [index, { tier }] of members.entries()) await tier.set('k', index);
    for (const [index, { warm }] of members.entries()) await warm('k', index);

    await first.warm('k', 0);
    await first.client.select(1);
    expect(await first.tier.get('k')).toBe(2);
  });
});

describe('time to live', () => {
  test('means what it does in the cache', async () => {
    const { tier, client } = openTier(redis.port, { ttl: 600_000 });
    const pttlAfterSet = (ttl?: number) => tier.set('k', 1, { ttl }).then(() => client.pttl('k'));
    expect((await pttlAfterSet()) / 600_000).toBeCloseTo(1, 1);
    expect((await pttlAfterSet(6_000_000.5)) / 6_000_000).toBeCloseTo(1, 1);
    expect([await pttlAfterSet(0), await pttlAfterSet(Infinity), await pttlAfterSet(-1)]).toEqual([
      -1, -1, -2,
    ]);
  });

  test('every duration may be a string of digits, as from the environment', async () => {
    const durations = {
      ttl: '600000',
      maxStaleness: '600000',
      maxLocalTtl: '600000',
      loadAnywayAfter: '600000',
    };
    const { tier, client, warm } = openTier(redis.port, durations as never);
    const waits = { timeout: '60000', loadTimeout: '60000', retryAfter: '1000' };
    await tier.set('default', 1);
    await tier.set('set', 1, { ttl: '1200000' } as never);
    await tier.fetch('fixed', () => 1, { ttl: '1200000', staleTtl: '600000', ...waits } as never);
    await tier.fetch('computed', () => 1, { ttl: () => '1200000', staleTtl: () => '1200000' } as never);
    for (const [index, key] of ['default', 'set', 'fixed', 'computed'].entries()) {
      expect((await client.pttl(key)) / 600_000).toBeCloseTo(index + 1, 0);
    }
    await warm('fixed', 1);
    expect(await tier.fetch('fixed', () => 2, { ttl: '1200000', ...waits } as never)).toBe(1);
    await expect(tier.set('k', 1, { ttl: '1h' } as never)).rejects.toThrow(/ttl must be a number/);
    await expect(tier.fetch('k', () => 1, { ttl: '' } as never)).rejects.toThrow(/ttl must be a number/);
  });

  test('maxLocalTtl bounds a change that the server does not report', async () => {
    await redis.cli('SET', 'k', 'old');
    await redis.cli('-n', '1', 'SET', 'k', 'new');
    const { tier, warm } = openTier(redis.port, { maxLocalTtl: 200 });
    await warm('k', 'old');
    await redis.cli('SWAPDB', '0', '1');
    await sleep(201);
    expect(await tier.get('k')).toBe('new');
  });
});

describe('fetch', () => {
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
    const results = [first, second, first, second].map(({ tier }) =>
      tier.fetch('k', loader, { ttl: 600_000 }),
    );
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
});

describe('closing', () => {
  test('hands the listening over, and leaves the cache and the client open', async () => {
    const first = openTier(redis.port);
    await first.serving();
    const second = openTier(redis.port, { dir: first.dir });
    first.tier.close();
    first.tier.close();
    await expect(first.tier.get('k')).rejects.toMatchObject({ code: 'CLOSED' });
    await eventually(() => expect(second.tier.listening).toBe(true));
    expect([await first.client.ping(), first.cache.has('k')]).toEqual(['PONG', false]);
  });

  test('a tier ends with its cache', async () => {
    const { tier, cache, serving } = openTier(redis.port);
    await serving();
    cache.close();
    await expect(tier.get('k')).rejects.toMatchObject({ code: 'CLOSED' });
    await eventually(async () => expect(await redis.listeners()).toBe(0));
  });

  test('a listening process exits once its client has quit', async () => {
    const script = `
      const client = new (require('ioredis').Redis)({ host: '${LOOPBACK}', port: ${redis.port} });
      const cache = require('shmcache').ShmCache.open('test', { size: '4MiB' });
      const tier = new (require('shmcache/redis').RedisTier)(cache, client);
      const timer = setInterval(() => tier.serving && (clearInterval(timer), client.quit()), 5);`;
    const { child, output } = start(process.execPath, ['-e', script], { SHMCACHE_DIR: tempDir() });
    await eventually(() => expect(child.exitCode, output()).toBe(0));
  });
});
