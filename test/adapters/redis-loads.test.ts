// RedisTier's fetch, when a delete races with a load, and when Redis is away.

import type { ShmCache } from 'shmcache';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { gate, outcomesOf, times } from '../support/loaders.js';
import { eventually } from '../support/waiting.js';
import { type RedisServer, startRedis } from './support/redis-server.js';
import { startRelay } from './support/relay.js';
import { CLIENTS, openTier } from './support/tiers.js';

let redis: RedisServer;
beforeEach(async (context) => void (redis = await startRedis(context)));

/** Resolves once its loader runs. */
async function startLoad(tier, options = {}) {
  const { loader, resolve } = gate();
  const result = tier.fetch('k', loader, options);
  await Promise.race([result, eventually(() => expect(loader).toHaveBeenCalled())]);
  return { result, finish: (value: unknown) => (resolve(value), result) };
}

/** Writes four times what the segment holds. */
function flood(cache: ShmCache) {
  for (let index = 0; index < 4000; index++) cache.set(`own:${index}`, 'x'.repeat(4000));
}

describe.each(CLIENTS)('a delete during a load, with ioredis $version', ({ Client }) => {
  const open = (port = redis.port, setup = {}) =>
    openTier(port, { Client, segment: { policy: 'fifo' }, ...setup });

  test.each([
    ['flooded', flood],
    ['cleared', (cache: ShmCache) => cache.clear()],
  ])('wins, though the segment is %s before and after it', async (_, upset) => {
    const { tier, cache, client, dir } = open();
    const { finish } = await startLoad(tier);
    upset(cache);
    await open(redis.port, { dir }).tier.delete('k');
    upset(cache);
    expect(await finish('outdated')).toBe('outdated');
    expect(await client.exists('k')).toBe(0);
  });

  test('is not assumed: a slow load in a busy segment is stored', async () => {
    const { tier, cache, client } = open();
    const { finish } = await startLoad(tier);
    flood(cache);
    await finish('loaded');
    expect(await client.get('k')).toBe('loaded');
  });

  test.each([
    ['wins', (tier) => tier.delete('k'), null],
    ['differs from a set, whose value stays', (tier) => tier.set('k', 'written'), 'written'],
  ])('%s, when it overtakes the result on its way to Redis', async (_, write, expected) => {
    const relay = await startRelay(redis.port);
    const { tier, client, dir } = open(relay.port);
    const { finish } = await startLoad(tier);
    relay.hold('requests');
    await finish('outdated');
    await write(open(redis.port, { dir }).tier);
    relay.release('requests');
    // The first reply comes behind that to the store, and so the second behind whatever that has caused.
    await client.ping();
    await new Promise(setImmediate);
    expect(await client.get('k')).toBe(expected);
  });

  test.each([
    ['the user may run no script', '-eval', undefined],
    ['the client has given up on its answer', '+eval', 1000],
  ])('wins, when it overtakes the result and %s', async (_, rule, commandTimeout) => {
    await redis.cli('ACL', 'SETUSER', 'default', rule);
    const relay = await startRelay(redis.port);
    const { tier, dir } = open(relay.port, { client: { commandTimeout } });
    const onError = vi.fn();
    const { finish } = await eventually(() => startLoad(tier, { onError }));
    relay.hold('requests');
    await finish('outdated');
    if (commandTimeout) await eventually(() => expect(onError).toHaveBeenCalled());
    await open(redis.port, { dir }).tier.delete('k');
    relay.release('requests');
    await eventually(async () => expect(await redis.cli('INFO', 'commandstats')).toContain('cmdstat_set:'));
    await eventually(async () => expect(await redis.cli('EXISTS', 'k')).toBe('0'));
  });

  test('wins, when the server has restarted in between', async () => {
    const { tier, client } = open();
    const { finish } = await startLoad(tier);
    await redis.restart();
    await eventually(() => tier.delete('k'));
    await finish('outdated');
    expect(await client.exists('k')).toBe(0);
  });

  test('needs nothing to stay in the segment, however loads end', async () => {
    const { tier, cache } = open();
    const loaders = [() => 1, () => undefined, () => Promise.reject(new Error('down'))];
    const calls = loaders.map((loader, index) => tier.fetch(`${index}`, loader));
    expect(await outcomesOf(calls)).toEqual([1, undefined, 'down']);
    const { finish } = await startLoad(tier);
    await tier.delete('k');
    await finish('outdated');
    const leftovers = () => [...cache.keys()].filter((key) => !key.endsWith(':heartbeat'));
    await eventually(() => expect(leftovers()).toEqual([]));
  });
});

describe.each(CLIENTS)('loadAnywayAfter, with ioredis $version', ({ Client }) => {
  /** Its client waits for the server for ever. */
  const open = (loadAnywayAfter: number, port = redis.port) =>
    openTier(port, { Client, loadAnywayAfter, client: { maxRetriesPerRequest: null } });

  test('while Redis is down, callers share one load at once, and nothing is kept', async () => {
    const { tier, client, serving } = open(600_000);
    await serving();
    await redis.kill();
    await eventually(() => expect(client.status).not.toBe('ready'));
    const [loader, onError] = [vi.fn(async () => ({ n: 1 })), vi.fn()];
    const results = await Promise.all(times(20, () => tier.fetch('k', loader, { onError })));
    expect(results).toEqual(Array(20).fill({ n: 1 }));
    expect(results[0]).not.toBe(results[1]);
    expect(loader).toHaveBeenCalledOnce();
    expect(onError.mock.calls).toMatchObject([[{ message: expect.stringContaining('not connected') }, 'k']]);
    expect(await tier.fetch('k', () => 2, { onError })).toBe(2);
    await expect(tier.fetch('k', () => Promise.reject(new Error('down')), { onError })).rejects.toThrow(
      'down',
    );

    await redis.restart();
    await serving();
    expect(await tier.fetch('k', () => 'stored')).toBe('stored');
    expect(await client.get('k')).toBe('stored');
  });

  test('a server that is down from the start is not waited for either', async () => {
    await redis.kill();
    expect(await open(600_000).tier.fetch('k', () => 1, { onError() {} })).toBe(1);
  });

  test('a server that goes down during the call is not waited for either', async () => {
    const { tier, serving } = open(600_000);
    await serving();
    await redis.cli('CLIENT', 'PAUSE', '60000');
    const result = tier.fetch('k', () => 1, { onError() {} });
    await redis.kill();
    expect(await result).toBe(1);
  });

  test('a server that is silent is waited for that long, and a delete still outdates the load', async () => {
    const relay = await startRelay(redis.port);
    const { tier, client, serving } = open(50, relay.port);
    await serving();
    relay.hold('data');
    const onError = vi.fn();
    const first = await startLoad(tier, { onError });
    const deletion = tier.delete('k');
    expect(await tier.fetch('k', () => 'later', { onError })).toBe('later');
    relay.release('data');
    await deletion;
    expect(await first.finish('outdated')).toBe('outdated');
    expect(await client.exists('k')).toBe(0);
    expect(onError.mock.calls[0]).toMatchObject([{ code: 'TIMEOUT' }, 'k']);
  });

  test.each([
    ['has no room for another client', ['CONFIG', 'SET', 'maxclients', '1'], /not connected|max number/],
    ['has no room for the result', ['CONFIG', 'SET', 'maxmemory', '1'], /OOM/],
    ['answers with an error', ['LPUSH', 'k', 'item'], /WRONGTYPE/],
  ])('a server that %s costs no caller its value', async (_, [command, ...args], message) => {
    await openTier(redis.port).client.call(command, args);
    const onError = vi.fn();
    expect(await open(600_000).tier.fetch('k', () => 1, { onError })).toBe(1);
    await eventually(() => expect(onError.mock.calls[0][0].message).toMatch(message));
  });

  test('a server that is well is asked, by a tier that has only just been made', async () => {
    await redis.cli('SET', 'k', 'stored');
    expect(await open(600_000).tier.fetch('k', () => 'loaded')).toBe('stored');
  });

  test('a closed tier still rejects', async () => {
    const { tier, client } = open(600_000);
    await redis.kill();
    await eventually(() => expect(client.status).toBe('reconnecting'));
    tier.close();
    await expect(tier.fetch('k', () => 1)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('without it, fetch fails as the client does, and loads nothing', async () => {
    await redis.kill();
    const { tier } = openTier(redis.port, { Client, client: { maxRetriesPerRequest: 1 } });
    const loader = vi.fn();
    await expect(tier.fetch('k', loader)).rejects.toThrow(/max retries/);
    expect(loader).not.toHaveBeenCalled();
  });
});
