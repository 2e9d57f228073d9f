// RedisTier's calls and invalidations, while nothing fails.

import { setTimeout as sleep } from 'node:timers/promises';
import { Redis as Redis5 } from 'ioredis5';
import { RedisTier } from 'shmcache/redis';
import { beforeEach, describe, expect, test } from 'vitest';
import { fillUntilFull } from '../support/full.js';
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
