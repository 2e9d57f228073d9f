import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { type Peer, startPeer } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { unshare, wallClock } from './support/namespaces.js';

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;
const hours = (ms: number | undefined) => Math.round((ms! / HOUR) * 10) / 10;

function timesOf(peer: Peer, key: string) {
  return peer.run(({ cache }, key) => ({ ...cache.info(key), now: Date.now() }), key);
}

/** Whether its near cache serves an entry, and then drops it as soon as the engine does. */
function nearCacheKeepsTime(peer: Peer) {
  return peer.run(({ cache }) => {
    cache.set('near', { n: 1 }, { ttl: 200 });
    while (cache.has('near')) cache.get('near');
    return cache.get('near') === undefined && cache.stats().nearHits > 0;
  });
}

test.for([
  ['+365d', YEAR],
  ['-365d', -YEAR],
] as const)(
  'a jump of the wall clock by %s moves no TTL, and dates follow it',
  async ([jump, jumpMs], context) => {
    const dir = tempDir();
    const peer = await startPeer(dir, {
      size: '4MiB',
      nearCache: { max: 10 },
      under: wallClock(context, '+0'),
    });
    const cache = openCache({ dir });
    await peer.run(({ cache }, ttl) => cache.set('before', 1, { ttl }), HOUR);
    await peer.run((_, jump) => void (process.env.FAKETIME = jump), jump);
    await peer.run(({ cache }, ttl) => cache.set('after', 1, { ttl }), HOUR);

    for (const key of ['before', 'after']) {
      const { ttl, expiresAt, now } = await timesOf(peer, key);
      expect(hours(now - Date.now())).toBe(hours(jumpMs));
      expect([hours(ttl), hours(expiresAt! - now)]).toEqual([1, 1]);
      expect(hours(cache.info(key)!.expiresAt! - Date.now())).toBe(1);
    }
    const ages = await peer.run(({ cache }) => {
      const { attachments, zones } = cache.inspect();
      return [attachments[0]!.attachedAt, zones[0]!.openedAt!].map((date) => Date.now() - date);
    });
    expect(ages.map((age) => hours(Math.abs(age)))).toEqual([0, 0]);

    await peer.run(({ cache }) => cache.set('brief', 1, { ttl: 20 }));
    await sleep(50);
    expect(await peer.run(({ cache }) => cache.has('brief'))).toBe(false);
    expect(await nearCacheKeepsTime(peer)).toBe(true);
  },
);

test('a container whose boot clock is shifted agrees on every TTL', async (context) => {
  const shift = String(YEAR / 1000);
  const under = unshare(context, '--time', '--fork', '--boottime', shift, '--monotonic', shift);
  const dir = tempDir();
  const peer = await startPeer(dir, { size: '4MiB', nearCache: { max: 10 }, under });
  expect(await peer.run(({ require }) => require('node:os').uptime())).toBeGreaterThan(YEAR / 1000);
  const cache = openCache({ dir });

  cache.set('outside', 1, { ttl: HOUR });
  await peer.run(({ cache }, ttl) => cache.set('inside', 1, { ttl }), HOUR);
  expect(hours((await timesOf(peer, 'outside')).ttl)).toBe(1);
  expect(hours(cache.info('inside')?.ttl)).toBe(1);
  expect(await nearCacheKeepsTime(peer)).toBe(true);
});
