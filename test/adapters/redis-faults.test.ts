// RedisTier while messages race, and while connections, listeners, servers and segments fail.

import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempDir } from '../support/segments.js';
import { LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { type RedisServer, startRedis } from './support/redis-server.js';
import { startRelay } from './support/relay.js';
import { NEVER_LAPSES, openTier, startListener } from './support/tiers.js';

const BOUND_MS = 300;
/** Timers may fire a millisecond early. */
const sleepPast = (ms: number) => sleep(ms + 2);

let redis: RedisServer;
beforeEach(async (context) => {
  redis = await startRedis(context);
  await redis.cli('MSET', 'k', 'old', 'untouched', 'same');
});

describe('races', () => {
  test.each([
    [['SET', 'k', 'new'], 'new'],
    [['FLUSHALL'], undefined],
  ])("%j, applied by another process, overtakes a read's reply and wins", async (command, value) => {
    const [relay, laterRelay] = [await startRelay(redis.port), await startRelay(redis.port)];
    const listenerRelay = await startRelay(redis.port);
    const dir = tempDir();
    await startListener(listenerRelay.port, dir, NEVER_LAPSES);
    // Widens the gap between the listener's dropping the copies and its vouching again.
    listenerRelay.lagMs = 25;
    const { tier, serving, copies } = openTier(relay.port, { dir });
    const later = openTier(laterRelay.port, { dir });
    await Promise.all([serving(), later.serving()]);

    relay.hold('data');
    const slowRead = tier.get('k');
    await eventually(() => expect(relay.isHolding('data')).toBe(true));
    expect(copies()).toHaveLength(1);
    await redis.cli(...command);
    await eventually(() => expect(copies()).toEqual([]));
    // After a flush the copies go before the host serves again, and a read in that gap leaves no placeholder.
    await later.serving();
    // A later read's placeholder must not pass for the first one's.
    laterRelay.hold('data');
    const laterRead = later.tier.get('k');
    await eventually(() => expect(copies()).toHaveLength(1));

    relay.release('data');
    expect([await slowRead, await tier.get('k')]).toEqual(['old', value]);
    laterRelay.release('data');
    expect(await laterRead).toBe(value);
  });

  test('a write is read back on its host before its invalidation arrives', async () => {
    const relay = await startRelay(redis.port);
    const writer = openTier(relay.port);
    await writer.warm('k', 'old');
    const reader = openTier(redis.port, { dir: writer.dir });
    await reader.warm('k', 'old');
    relay.hold('tracking');

    // Writes wait and reads do not, so the reader copies the old value while the write is on its way.
    await redis.cli('CLIENT', 'PAUSE', '60000', 'WRITE');
    const write = writer.tier.set('k', 'new');
    expect(await reader.read('k')).toEqual({ value: 'old', from: 'redis' });
    expect(await reader.read('k')).toEqual({ value: 'old', from: 'segment' });
    await redis.cli('CLIENT', 'UNPAUSE');
    await write;
    expect(await reader.tier.get('k')).toBe('new');
  });

  test("a copy ends with its key's TTL, though no invalidation says so and the reply was slow", async () => {
    const relay = await startRelay(redis.port);
    const { tier, read, serving } = openTier(relay.port);
    await serving();
    relay.hold('tracking');
    relay.hold('data');
    await redis.cli('PEXPIRE', 'k', '600');
    const expiry = sleepPast(600);
    const slowRead = tier.get('k');
    await sleep(300);
    relay.release('data');
    await Promise.all([slowRead, expiry]);
    expect(await read('k')).toEqual({ value: undefined, from: 'redis' });
  });

  test('a heartbeat that is newer than the start of a read still vouches for it', async () => {
    const dir = tempDir();
    await startListener(redis.port, dir, NEVER_LAPSES);
    const { cache, read, warm } = openTier(redis.port, { dir });
    await warm('k', 'old');
    await sleepPast(1);
    // The reader is held up between its look at the clock and that at the heartbeat, as on a busy machine.
    const peek = cache.peek.bind(cache);
    const slowPeek = vi.spyOn(cache, 'peek').mockImplementationOnce((key) => {
      const beats = new Set();
      while (beats.add(peek(key)).size < 3) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      return peek(key);
    });
    expect(await read('k')).toEqual({ value: 'old', from: 'segment' });
    expect(slowPeek).toHaveBeenCalled();
  });

  test('under concurrent writes, no host reads behind its own write or stays behind', async () => {
    const [a, b] = [openTier(redis.port), openTier(redis.port)];
    const neighbour = openTier(redis.port, { dir: a.dir });
    const members = [a, neighbour, b];
    await Promise.all(members.map(({ serving }) => serving()));
    let written = 0;
    let done = false;
    await a.tier.set('n', written);

    const readers = members.map(async ({ tier, dir }) => {
      for (; !done; await new Promise(setImmediate)) {
        const floor = dir === a.dir ? written : 0;
        expect(await tier.get('n')).toBeGreaterThanOrEqual(floor);
      }
    });
    for (; written < 300; written++) await a.tier.set('n', written + 1);
    done = true;
    await Promise.all(readers);
    for (const { warm } of members) await warm('n', 300);
  });
});

describe('the listener', () => {
  test('killed: the bound holds, and a successor drops the copies before serving', async () => {
    const dir = tempDir();
    const listener = await startListener(redis.port, dir, BOUND_MS);
    const { tier, warm, read, serving } = openTier(redis.port, { dir, maxStaleness: BOUND_MS });
    await warm('untouched', 'same');
    await warm('k', 'old');

    // Stopped first, so that the write certainly falls in the gap between two listeners.
    await listener.stop();
    await redis.cli('SET', 'k', 'new');
    const bound = sleepPast(BOUND_MS);
    await listener.kill();
    await bound;
    expect(await tier.get('k')).toBe('new');
    await eventually(() => expect(tier.listening).toBe(true));
    await serving();
    expect(await read('untouched')).toEqual({ value: 'same', from: 'redis' });
    await warm('k', 'new');
    await redis.cli('SET', 'k', 'newer');
    await warm('k', 'newer');
  });

  test('stopped: reads go to Redis, and it drops the copies when it wakes', async () => {
    const dir = tempDir();
    const listener = await startListener(redis.port, dir, BOUND_MS);
    const { tier, warm, read, serving } = openTier(redis.port, { dir, maxStaleness: BOUND_MS });
    await warm('untouched', 'same');
    await warm('k', 'old');

    await listener.stop();
    await redis.cli('SET', 'k', 'new');
    await sleepPast(BOUND_MS);
    for (let round = 0; round < 2; round++) expect(await read('k')).toEqual({ value: 'new', from: 'redis' });
    expect([tier.serving, tier.listening]).toEqual([false, false]);

    listener.resume();
    await serving();
    expect(await read('untouched')).toEqual({ value: 'same', from: 'redis' });
    await warm('k', 'new');
  });

  test('a reader keeps its own bound under a looser listener, whatever the wall clock does', async () => {
    const dir = tempDir();
    const listener = await startListener(redis.port, dir, NEVER_LAPSES);
    const { warm, read } = openTier(redis.port, { dir, maxStaleness: BOUND_MS });
    await warm('k', 'old');
    await listener.stop();
    await redis.cli('SET', 'k', 'new');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 3_600_000 });
    onTestFinished(() => void vi.useRealTimers());
    await sleepPast(BOUND_MS);
    expect(await read('k')).toEqual({ value: 'new', from: 'redis' });
  });

  test('that cannot apply an invalidation stops vouching', async () => {
    const { cache, warm, errors } = openTier(redis.port);
    await warm('k', 'old');
    vi.spyOn(cache, 'delete').mockImplementationOnce(() => {
      throw new Error('lock timeout');
    });
    await redis.cli('SET', 'k', 'new');
    await warm('k', 'new');
    expect(errors).toMatchObject([{ message: 'lock timeout' }]);
  });
});

describe('the connection', () => {
  test('lost: serving stops at once, and a write in the gap is seen', async () => {
    const { client, tier, warm, errors } = openTier(redis.port);
    await warm('k', 'old');
    const servingAtLoss = vi.spyOn(errors, 'push').mockImplementation(() => Number(tier.serving));
    await client.multi().call('CLIENT', 'KILL', 'TYPE', 'pubsub').set('k', 'new').exec();
    await warm('k', 'new');
    expect(servingAtLoss.mock.results).toMatchObject([{ value: 0 }]);
  });

  test('silent: the bound holds, and the listener gives up on it and connects anew', async () => {
    const relay = await startRelay(redis.port);
    const { warm, read, serving, errors } = openTier(relay.port, { maxStaleness: BOUND_MS });
    await warm('untouched', 'same');
    await warm('k', 'old');

    relay.hold('tracking');
    await redis.cli('SET', 'k', 'new');
    await sleepPast(BOUND_MS);
    expect(await read('k')).toEqual({ value: 'new', from: 'redis' });
    await eventually(() => expect(errors).toMatchObject([{ message: expect.stringMatching(/timed out/) }]));

    relay.release('tracking');
    await serving();
    expect(await read('untouched')).toEqual({ value: 'same', from: 'redis' });
  });

  test('that reaches another server than the client did is not believed', async (context) => {
    const relay = await startRelay(redis.port);
    const { tier, warm, read, errors } = openTier(relay.port);
    await warm('k', 'old');
    relay.serverPort = (await startRedis(context)).port;
    const opened = relay.trackingOpenedAt.length;
    await redis.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await eventually(() => expect(errors).toHaveLength(1));
    await redis.cli('SET', 'k', 'new');
    // A third connection shows that two more bids have ended.
    await eventually(() => expect(relay.trackingOpenedAt.length).toBeGreaterThanOrEqual(opened + 3));
    expect(tier.serving).toBe(false);
    expect(await read('k')).toEqual({ value: 'new', from: 'redis' });
    expect(errors).toHaveLength(1);
  });
});

describe('the server', () => {
  test.for([
    ['with INFO', []],
    ['without INFO', ['rename-command INFO ""']],
  ] as const)('restarts empty: no host serves what it held before, %s', async ([, config], context) => {
    const server = await startRedis(context, [...config]);
    await server.cli('SET', 'k', 'old');
    const setup = { client: { enableReadyCheck: false } };
    const hosts = [openTier(server.port, setup), openTier(server.port, setup)];
    for (const { warm } of hosts) await warm('k', 'old');
    await server.restart();
    for (const { tier, serving } of hosts) {
      await serving();
      expect(await tier.get('k')).toBeUndefined();
    }
    for (const value of ['new', 'newer']) {
      await hosts[0]!.tier.set('k', value);
      await hosts[1]!.warm('k', value);
    }
  });

  test("is away: calls fail as the client's own do, and work again when it is back", async () => {
    const { tier, warm } = openTier(redis.port, { client: { maxRetriesPerRequest: 1 } });
    await warm('k', 'old');
    await redis.kill();
    await eventually(() => expect(tier.serving).toBe(false));
    await expect(tier.get('k')).rejects.toThrow(/max retries/);
    await redis.restart();
    await eventually(() => tier.set('k', 'new'));
    await warm('k', 'new');
  });

  test('fails over under Sentinel: the tier follows', async (context) => {
    const replica = await startRedis(context);
    const sentinel = await startRedis(
      context,
      [`sentinel monitor main ${LOOPBACK} ${redis.port} 1`],
      ['--sentinel'],
    );
    const client = { name: 'main', sentinels: [{ host: LOOPBACK, port: sentinel.port }] };
    const { warm } = openTier(sentinel.port, { client });
    await warm('k', 'old');

    // A failover's outcome, without the seconds that Sentinel takes to decide on one.
    await replica.cli('SET', 'k', 'promoted');
    await sentinel.cli('SENTINEL', 'REMOVE', 'main');
    await sentinel.cli('SENTINEL', 'MONITOR', 'main', LOOPBACK, `${replica.port}`, '1');
    await redis.kill();
    await warm('k', 'promoted');
    await replica.cli('SET', 'k', 'new');
    await warm('k', 'new');
  });
});

describe('the segment', () => {
  test.each([
    ['cleared', (cache: ShmCache) => cache.clear()],
    ['destroyed', (cache: ShmCache, dir: string) => ShmCache.destroy(cache.name, { dir })],
    [
      'flooded',
      (cache: ShmCache) => {
        for (let index = 0; index < 4000; index++) cache.update(`own:${index}`, () => 'x'.repeat(4000));
      },
    ],
  ])('is %s: serving and invalidation go on', async (_name, upset) => {
    const first = openTier(redis.port);
    const second = openTier(redis.port, { dir: first.dir });
    for (const { warm } of [first, second]) await warm('k', 'old');
    upset(first.cache, first.dir);
    for (const value of ['new', 'newer']) {
      await redis.cli('SET', 'k', value);
      for (const { warm } of [first, second]) await warm('k', value);
    }
    await eventually(async () => expect(await redis.listeners()).toBe(1));
  });
});
