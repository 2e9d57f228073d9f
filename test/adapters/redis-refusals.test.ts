// A setup that RedisTier cannot track is refused by name.

import { Cluster } from 'ioredis';
import { RedisTier } from 'shmcache/redis';
import { describe, expect, test } from 'vitest';
import { openCache } from '../support/segments.js';
import { freePort, LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { startRedis } from './support/redis-server.js';
import { startRelay } from './support/relay.js';
import { CLIENTS, openTier } from './support/tiers.js';

const refusal = (message: RegExp) => ({ code: 'UNSUPPORTED', message: expect.stringMatching(message) });
const APP = { client: { username: 'app', password: 'secret' }, prefix: 'app:' };
/** As docs/redis.md gives it. */
const LEAST_RULES =
  '~app:* &__redis__:invalidate +get +set +del +pttl +info +ping +subscribe +client|id +client|tracking';

test('a cluster client', async (context) => {
  const { port } = await startRedis(context);
  const client = new Cluster([{ host: LOOPBACK, port }], { lazyConnect: true });
  expect(() => new RedisTier(openCache(), client as never)).toThrow(/Redis Cluster/);
});

test('a cluster node', async (context) => {
  const { port } = await startRedis(context, ['cluster-enabled yes', `cluster-port ${await freePort()}`]);
  await expect(openTier(port).tier.get('k')).rejects.toMatchObject(refusal(/Redis Cluster/));
});

test('a Sentinel in place of a server', async (context) => {
  const { port } = await startRedis(context, [], ['--sentinel']);
  await expect(openTier(port).tier.get('k')).rejects.toMatchObject(refusal(/Sentinel/));
});

test('a server without CLIENT, for every call', async (context) => {
  const redis = await startRedis(context, ['rename-command CLIENT ""']);
  const { tier } = openTier(redis.port);
  for (const call of [
    () => tier.get('k'),
    () => tier.set('k', 1),
    () => tier.delete('k'),
    () => tier.fetch('k', () => 1),
  ]) {
    await expect(call()).rejects.toMatchObject(refusal(/needs CLIENT ID.*unknown command.*Redis 6 or later/));
  }
  expect(await redis.cli('DBSIZE')).toBe('0');
});

describe.each(CLIENTS)('Redis Cloud and Redis Software, with ioredis $version', ({ Client }) => {
  const RESP3_ONLY = 'ERR Client tracking is not supported when using RESP2';

  async function behindProxy(context, trackingError: string) {
    const relay = await startRelay((await startRedis(context)).port);
    relay.trackingError = trackingError;
    return { relay, open: (setup = {}) => openTier(relay.port, { Client, ...setup }) };
  }

  test('which track only over RESP3, with no advice to upgrade', async (context) => {
    const { open } = await behindProxy(context, RESP3_ONLY);
    const error = await open()
      .tier.get('k')
      .catch((error) => error);
    expect(error).toMatchObject(refusal(/only over RESP3, as Redis Cloud and Redis Software do/));
    expect(error.message).not.toMatch(/Redis 6 or later/);
  });

  test('however they word it', async (context) => {
    const { open } = await behindProxy(context, 'ERR unsupported command');
    await expect(open().tier.get('k')).rejects.toMatchObject(refusal(/Redis Cloud and Redis Software/));
  });

  test('even when the answer comes after calls have stopped waiting for it', async (context) => {
    const { relay, open } = await behindProxy(context, RESP3_ONLY);
    relay.hold('tracking');
    const { tier } = open();
    expect(await tier.get('k')).toBeUndefined();
    relay.release('tracking');
    await eventually(() => expect(tier.get('k')).rejects.toMatchObject(refusal(/RESP3/)));
  });

  test('which loadAnywayAfter does not hide', async (context) => {
    const { open } = await behindProxy(context, RESP3_ONLY);
    const { tier } = open({ loadAnywayAfter: 600_000 });
    await expect(tier.fetch('k', () => 1)).rejects.toMatchObject(refusal(/RESP3/));
  });
});

test.for([
  ['-client|id', /needs CLIENT ID.*Grant the user \+client\|id/],
  ['-client|tracking', /needs CLIENT TRACKING.*Grant the user \+client\|tracking/],
  ['resetchannels', /needs SUBSCRIBE.*&__redis__:invalidate/],
  ['-ping', /needs PING/],
] as const)('an ACL with %s', async ([rule, message], context) => {
  const { port } = await startRedis(context, [`user app on >secret ${LEAST_RULES} ${rule}`]);
  await expect(openTier(port, APP).tier.get('k')).rejects.toMatchObject(refusal(message));
});

test('the documented ACL suffices, losing it is a refusal, and regaining it ends that', async (context) => {
  const redis = await startRedis(context, [`user app on >secret ${LEAST_RULES}`]);
  const { tier, warm } = openTier(redis.port, APP);
  await tier.fetch('k', () => 'old', { ttl: 600_000 });
  await warm('k', 'old');

  await redis.cli('ACL', 'SETUSER', 'app', 'resetchannels');
  await eventually(() => expect(tier.get('k')).rejects.toMatchObject(refusal(/needs SUBSCRIBE/)));
  await redis.cli('SET', 'app:k', 'new');
  await redis.cli('ACL', 'SETUSER', 'app', 'allchannels');
  await warm('k', 'new');
  expect(await tier.delete('k')).toBe(true);
});

test('a server with no room for the listener is not refused: reads go to it', async (context) => {
  const { port } = await startRedis(context, ['maxclients 1']);
  const { tier, read, errors } = openTier(port);
  await tier.set('k', 1);
  await eventually(() => expect(errors).toHaveLength(1));
  for (let round = 0; round < 2; round++) expect(await read('k')).toEqual({ value: 1, from: 'redis' });
});

test("a missing password is the client's own error, and no refusal", async (context) => {
  const { port } = await startRedis(context, ['requirepass secret']);
  await expect(openTier(port).tier.get('k')).rejects.toMatchObject({ name: 'ReplyError' });
});
