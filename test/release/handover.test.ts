// Locks and loads pass between a release and the working tree, in both directions. side-by-side.test.ts meets
// these cases at random. Here each is staged, with a waiter that is known to be waiting: a process of one
// version holds the lock or the load, in a segment that the release created, and the test's own handle, of
// the other, waits.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { startPeer } from '../support/peers.js';
import { tempDir } from '../support/segments.js';
import { openWith } from './support/handles.js';
import { releases } from './support/releases.js';

/** Long enough for a waiter to look several times. */
const SEVERAL_LOOKS_MS = 100;
const VALUE = { name: '日本', at: new Date(7), bytes: Buffer.from([0, 255]) };
const STALE_WINDOW = { staleTtl: 600_000 };

async function expectPending(promise) {
  expect(await Promise.race([promise, sleep(SEVERAL_LOOKS_MS, 'pending')])).toBe('pending');
}

/** Resolves once the peer's loader runs, which goes on until `state.load` is settled. */
function beginLoad(peer) {
  return peer.run(
    ({ cache, state }) =>
      new Promise((begun) => {
        const loader = () => new Promise((resolve, reject) => begun(void (state.load = { resolve, reject })));
        cache.fetch('key', loader).catch(() => {});
      }),
  );
}

const finishLoad = (peer) => peer.run(({ state }, value) => state.load.resolve(value), VALUE);
const LOAD_ENDINGS = {
  fails: (peer) => peer.run(({ state }) => state.load.reject(new Error('no luck'))),
  'is killed': (peer) => peer.kill(),
};

describe.each(releases)('release $version', ({ released, directions }) => {
  describe.each(directions)('from $from.name to $to.name', ({ from, to }) => {
    async function start() {
      const dir = tempDir();
      await openWith(released, { dir, size: '1MiB' });
      return { peer: await startPeer(dir, { library: from.library }), cache: await openWith(to, { dir }) };
    }

    test.each([
      ['releases it', (peer) => peer.run(({ state }) => state.lock.release()), false],
      ['is killed', (peer) => peer.kill(), true],
    ])('a lock goes to its waiter when the holder %s', async (_, end, died) => {
      const { peer, cache } = await start();
      const token = await peer.run(({ cache, state }) => (state.lock = cache.tryLock('job')).token);
      const waiting = cache.lock('job');
      await expectPending(waiting);
      await end(peer);
      const lock = await waiting;
      expect(lock.token).toBeGreaterThan(token);
      expect(lock.previousHolderDied).toBe(died);
    });

    test("a waiter gets the loader's value, and loads nothing", async () => {
      const { peer, cache } = await start();
      await beginLoad(peer);
      const waiting = cache.fetch('key', () => 'loaded again');
      await expectPending(waiting);
      await finishLoad(peer);
      expect(await waiting).toStrictEqual(VALUE);
    });

    test('a stale value is served during a refresh, and then the new one', async () => {
      const { peer, cache } = await start();
      cache.set('key', 'stale', { ttl: -1, ...STALE_WINDOW });
      await beginLoad(peer);
      const loader = vi.fn();
      expect(await cache.fetch('key', loader, STALE_WINDOW)).toBe('stale');
      await finishLoad(peer);
      await expect.poll(() => cache.fetch('key', loader), { timeout: 10_000 }).toStrictEqual(VALUE);
      expect(loader).not.toHaveBeenCalled();
    });

    describe.each(Object.entries(LOAD_ENDINGS))('when a loader %s', (_, end) => {
      test('a waiter takes over', async () => {
        const { peer, cache } = await start();
        await beginLoad(peer);
        const waiting = cache.fetch('key', () => VALUE);
        await expectPending(waiting);
        await end(peer);
        expect(await waiting).toStrictEqual(VALUE);
        expect(cache.get('key')).toStrictEqual(VALUE);
      });

      test('a later caller takes over its refresh', async () => {
        const { peer, cache } = await start();
        cache.set('key', 'stale', { ttl: -1, ...STALE_WINDOW });
        await beginLoad(peer);
        await end(peer);
        expect(await cache.fetch('key', () => VALUE)).toBe('stale');
        await expect.poll(() => cache.fetch('key', () => VALUE), { timeout: 10_000 }).toStrictEqual(VALUE);
      });
    });
  });
});
