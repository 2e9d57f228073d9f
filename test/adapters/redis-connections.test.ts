// RedisTier when new connections hang or fail, and when its client moves to another server unannounced.

import { beforeEach, describe, expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { type RedisServer, startRedis } from './support/redis-server.js';
import { startRelay } from './support/relay.js';
import { CLIENTS, NEVER_LAPSES, openTier, startListener } from './support/tiers.js';

let redis: RedisServer;
beforeEach(async (context) => {
  redis = await startRedis(context);
  await redis.cli('SET', 'k', 'old');
});

describe.each(CLIENTS)('with ioredis $version', ({ Client }) => {
  test('a trial connection that hangs holds calls up only for a while, whatever maxStaleness', async () => {
    const relay = await startRelay(redis.port);
    relay.hold('tracking');
    const { read, warm } = openTier(relay.port, { Client });
    expect(await read('k')).toEqual({ value: 'old', from: 'redis' });
    relay.release('tracking');
    await warm('k', 'old');
  });

  test('after a change of password the listener backs off, says so once, and resumes', async () => {
    await redis.cli('ACL', 'SETUSER', 'app', 'on', '>first', '~*', '&*', '+@all');
    const relay = await startRelay(redis.port);
    const setup = { Client, client: { username: 'app', password: 'first' }, maxStaleness: 40 };
    const { tier, client, read, errors } = openTier(relay.port, setup);
    await eventually(async () => expect([tier.listening, await redis.listeners()]).toEqual([true, 1]));
    await eventually(() => expect(tier.serving).toBe(true));

    await redis.cli('ACL', 'SETUSER', 'app', 'resetpass', '>second');
    const tries = (relay.trackingOpenedAt = []);
    await redis.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await eventually(() => expect(tries.length).toBeGreaterThanOrEqual(7));
    // A beat is 10 ms. The pauses between these tries are at least 20, 40 and so on up to 640.
    expect(tries[6] - tries[0]).toBeGreaterThan(1000);
    expect(await read('k')).toEqual({ value: 'old', from: 'redis' });
    expect(errors).toHaveLength(1);

    client.options.password = 'second';
    await eventually(() => expect(tier.serving).toBe(true));
  });
});

test("the wait for a trial connection ends with the client's commandTimeout", async () => {
  const relay = await startRelay(redis.port);
  relay.hold('tracking');
  const patient = openTier(relay.port);
  const hasty = openTier(relay.port, { client: { commandTimeout: 1000 } });
  const answers = Object.entries({ patient, hasty }).map(([name, { tier }]) =>
    Promise.allSettled([tier.get('k')]).then(() => name),
  );
  expect(await Promise.race(answers)).toBe('hasty');
  await Promise.all(answers);
});

describe('a client that ioredis 6 hands off to another server', () => {
  /** The old server stays up, with its old value, and so would a listener there. */
  async function prepare(context, { dir = tempDir(), isSameAddress = false } = {}) {
    const successor = await startRedis(context);
    await successor.cli('SET', 'k', 'moved');
    const relay = await startRelay(redis.port);
    const host = openTier(relay.port, { dir });
    await host.warm('k', 'old');
    async function handOff() {
      relay.serverPort = successor.port;
      relay.announceMove(isSameAddress ? relay.port : successor.port);
      await eventually(async () => expect(await host.client.get('k')).toBe('moved'));
    }
    return { ...host, relay, successor, handOff };
  }

  test.for([
    ['at a new address', false],
    ['at the same address', true],
  ] as const)('%s is served no copy from the old one', async ([, isSameAddress], context) => {
    const { tier, warm, successor, handOff, errors } = await prepare(context, { isSameAddress });
    await handOff();
    expect(await tier.get('k')).toBe('moved');
    await warm('k', 'moved');
    await successor.cli('SET', 'k', 'new');
    await warm('k', 'new');
    await eventually(async () => expect(await redis.listeners()).toBe(0));
    expect(errors).toEqual([]);
  });

  test("leaves no copy among the old server's, of a read that was under way", async (context) => {
    const dir = tempDir();
    await startListener(redis.port, dir, NEVER_LAPSES);
    const { tier, relay, successor } = await prepare(context, { dir });
    await successor.cli('SET', 'only-there', 'moved');
    const neighbour = openTier(redis.port, { dir });
    await neighbour.serving();

    // The client keeps its commands back for as long as its new connection is silent.
    const slow = await startRelay(successor.port);
    slow.hold('data');
    relay.announceMove(slow.port);
    await eventually(() => expect(slow.isHolding('data')).toBe(true));
    const read = tier.get('only-there');
    slow.release('data');
    expect(await read).toBe('moved');
    expect(await neighbour.tier.get('only-there')).toBeUndefined();
  });

  test('reads back on its host a write that was under way', async (context) => {
    const { tier, dir, relay, successor } = await prepare(context);
    const slow = await startRelay(successor.port);
    const deaf = await startRelay(successor.port);
    const neighbour = openTier(deaf.port, { dir });
    await neighbour.warm('k', 'moved');
    deaf.hold('tracking');

    slow.hold('data');
    relay.announceMove(slow.port);
    await eventually(() => expect(slow.isHolding('data')).toBe(true));
    const write = tier.set('k', 'new');
    slow.release('data');
    await write;
    expect(await neighbour.tier.get('k')).toBe('new');
  });
});
