// Migrations while other processes work, stop and die.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import { attachTo, dirOf, openVerifiedCache } from '../../../test/support/segments.js';
import { eventually } from '../../../test/support/waiting.js';

const MiB = 2 ** 20;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const migrate = (cache, options = {}) => ShmCache.migrate('test', { dir: dirOf(cache), ...options });

/** Never yields, so it follows only through its own calls. It checks each read against its own writes. */
function work({ cache, seededRandom }, me, withTags) {
  const random = seededRandom(me + 1);
  const expected = new Map();
  const counts = { increments: 0, locks: 0 };
  const wrong: unknown[] = [];
  let lastToken = 0;
  cache.increment('started');
  for (let step = 0; !cache.has('stop'); step++) {
    const n = random(3000);
    const key = `${me}:${n}`;
    if (cache.get(key)?.step !== expected.get(key))
      wrong.push([key, cache.get(key)?.step, expected.get(key)]);
    const action = random(20);
    if (action < 12) {
      const padding = 'p'.repeat(n === 0 ? 150_000 : random(300));
      const tags = withTags && n < 8 ? [key] : [];
      cache.set(key, { step, padding }, { tags });
      expected.set(key, step);
    } else if (action < 16) {
      if (withTags && n < 8) cache.invalidateTags([key]);
      else if (action === 15) cache.touch(key, -1);
      else cache.delete(key);
      expected.delete(key);
    } else if (action < 19) {
      cache.increment('counter');
      counts.increments++;
    } else {
      const lock = cache.tryLock('job');
      if (lock === undefined) continue;
      if (lock.token < lastToken || lock.previousHolderDied) wrong.push(['token', lock.token, lastToken]);
      lastToken = lock.token;
      const before = cache.get('guarded') ?? 0;
      for (let spins = 0; spins < 20; spins++) cache.has('guarded');
      cache.set('guarded', before + 1);
      counts.locks++;
      lock.release();
    }
  }
  for (const [key, step] of expected) if (cache.get(key)?.step !== step) wrong.push([key, 'lost']);
  return { ...counts, wrong: wrong.slice(0, 5) };
}

test.each([
  [
    'sizes and policies',
    true,
    [{ size: '16MiB' }, { size: '8MiB', policy: 'none' }, { buckets: 5000 }, { policy: 'fifo' }],
  ],
  ['formats', false, [{ format: 1 }, { format: 1, size: '12MiB' }, { format: 2 }, { size: '8MiB' }]],
])(
  'through changes of %s, no write is lost, nothing returns, and a lock has one holder',
  async (_, withTags, changes) => {
    const cache = openVerifiedCache({ size: '8MiB' });
    const peers = await startPeers(2, dirOf(cache));
    const working = Promise.all(peers.map((peer, me) => peer.run(work, me, withTags)));
    await eventually(() => expect(cache.get('started')).toBe(2));
    for (const options of [...changes, ...changes, ...changes])
      expect((await migrate(cache, options)).dropped).toBe(0);
    cache.set('stop', true);
    const [a, b] = await working;
    expect([...a.wrong, ...b.wrong]).toEqual([]);
    expect(cache.getMany(['counter', 'guarded'])).toEqual([a.increments + b.increments, a.locks + b.locks]);
    expect(cache.stats()).toMatchObject({ migrations: 12, evictions: 0 });
  },
);

test('a clear in the middle empties the new segment too', async () => {
  const cache = openVerifiedCache();
  for (const n of range(2000)) cache.set(`k${n}`, { n });
  // Recoding for format 1 ends a step after the first zone.
  const onProgress = ({ phase }) => phase === 'copying' && cache.clear();
  expect(await migrate(cache, { format: 1, onProgress })).toMatchObject({ copied: 0, dropped: 0 });
  expect([...cache.keys()]).toEqual([]);
});

test('a stale invalidation just before the switch brings back no entry whose time is over', async () => {
  const cache = openVerifiedCache();
  // The migrator waits a while for its answer.
  await (await startPeer(dirOf(cache))).stop();
  cache.set('k', 'old', { tags: ['t'], staleTtl: 500 });
  cache.invalidateTags(['t'], { stale: true });
  const over = sleep(510);
  await sleep(200);
  const migration = migrate(cache, { size: '8MiB' });
  await eventually(() => expect(cache.stats().migrations + readdirSync(dirOf(cache)).length).toBe(2));
  cache.invalidateTags(['t'], { stale: true });
  await Promise.all([migration, over]);
  expect(await cache.fetch('k', () => 'new')).toBe('new');
});

test('two at once take turns, and both changes hold', async () => {
  const cache = openVerifiedCache();
  for (const n of range(10_000)) cache.set(`k${n}`, n);
  const peers = await startPeers(2, dirOf(cache));
  const changes = [{ size: '8MiB' }, { policy: 'none' }];
  const results = await Promise.all(
    peers.map((peer, at) =>
      peer.run(({ ShmCache }, options) => ShmCache.migrate('test', options), {
        dir: dirOf(cache),
        ...changes[at],
      }),
    ),
  );
  expect(results).toMatchObject([{ copied: 10_000 }, { copied: 10_000 }]);
  expect(cache.inspect().segment).toMatchObject({ size: 8 * MiB, policy: 'none' });
});

test('a lock stays with a holder whose JavaScript is busy, and passes on at its death', async () => {
  const cache = openVerifiedCache();
  const peer = await startPeer(dirOf(cache));
  void peer.run(({ cache }) => {
    cache.tryLock('job');
    cache.set('held', true);
    for (;;);
  });
  await eventually(() => expect(cache.has('held')).toBe(true));
  await migrate(cache, { size: '8MiB' });
  expect(attachTo(cache).tryLock('job')).toBeUndefined();
  await peer.kill();
  expect((await cache.lock('job')).previousHolderDied).toBe(true);
});

test('a stopped process holds a migration up only while it has a named lock', async () => {
  const cache = openVerifiedCache();
  const peer = await startPeer(dirOf(cache));
  await peer.run(({ cache, state }) => void (state.lock = cache.tryLock('job')));
  await peer.stop();
  await expect(migrate(cache, { size: '8MiB', lockTimeout: 100 })).rejects.toMatchObject({
    code: 'LOCK_TIMEOUT',
    message: expect.stringContaining(`pid ${peer.pid}`),
  });
  expect([cache.geometry.size, readdirSync(dirOf(cache))]).toEqual([4 * MiB, ['test.shmcache']]);

  peer.resume();
  await peer.run(({ state }) => state.lock.release());
  await peer.stop();
  for (const size of ['8MiB', '12MiB']) await migrate(cache, { size });
  cache.set('k', 'new');
  peer.resume();
  expect(await peer.run(({ cache, warnings }) => [cache.get('k'), cache.geometry.size, warnings])).toEqual([
    'new',
    12 * MiB,
    [],
  ]);
});
