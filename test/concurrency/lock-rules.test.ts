import { constants } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPeer } from '../support/peers.js';
import { attachTo, dirOf, openVerifiedCache } from '../support/segments.js';
import { CHECKED_ADDON, processState } from '../support/system.js';

function startCheckedPeer(cache) {
  vi.stubEnv('SHMCACHE_ADDON', CHECKED_ADDON);
  onTestFinished(() => void vi.unstubAllEnvs());
  return startPeer(dirOf(cache), { lockTimeout: 30_000 });
}

test('the checked build stops each breach of the lock rules, and allows what eviction does', async () => {
  const peer = await startCheckedPeer(openVerifiedCache());
  const attempt = ({ native }, mistake) => {
    try {
      native.breakRule(0, mistake);
      return 'allowed';
    } catch ({ code, message }) {
      return `${code}: ${message}`;
    }
  };
  const expected = {
    'zone without everything': 'LOCK_RULE: everything is taken first, and once',
    upgrade: 'LOCK_RULE: everything is taken first, and once',
    'bucket under ring': 'LOCK_RULE: the order is everything, bucket, ring, zone',
    'ring under zone': 'LOCK_RULE: the order is everything, bucket, ring, zone',
    'two zones': 'LOCK_RULE: one lock of a kind at a time',
    'two buckets': 'LOCK_RULE: one lock of a kind at a time',
    'try without ring': 'LOCK_RULE: a bucket is tried out of order only under the ring',
    'lock under leaf': 'LOCK_RULE: nothing is taken under a leaf lock',
    'write without a lock': 'LOCK_RULE: a write needs the lock that guards it',
    'write under another lock': 'LOCK_RULE: a write needs the lock that guards it',
    'try under ring': 'allowed',
  };
  for (const [mistake, verdict] of Object.entries(expected))
    expect(await peer.run(attempt, mistake), mistake).toBe(verdict);
});

test.each(['s3fifo', 'fifo'])(
  'every call keeps the rules under contention and %s eviction',
  async (policy) => {
    const cache = openVerifiedCache({ size: '1MiB', policy, lockStripes: 4 });
    const peers = await Promise.all([1, 2, 3].map(() => startCheckedPeer(cache)));
    const work = async ({ cache, seededRandom }, seed) => {
      const random = seededRandom(seed);
      const value = () => 'x'.repeat(random(1500));
      const calls = [
        (key) => cache.get(key),
        (key) => cache.set(key, value()),
        (key) => cache.add(key, value(), { ttl: 2, staleTtl: random(2) * 1000 }),
        (key) => cache.update(key, value),
        (key) => cache.touch(key, random(50)),
        (key) => cache.delete(key),
        (key) => cache.increment(`n${key}`),
        (key) => cache.fetch(key, value, { ttl: 1, staleTtl: 100 }),
        () => cache.withLock(`lock${random(20)}`, () => {}),
      ];
      for (let n = 1; n <= 15_000; n++) {
        await calls[random(calls.length)](`k${random(2000)}`);
        if (n % 2000 === 0) cache.deleteByPrefix('k11');
        if (n % 7000 === 0) {
          cache.clear();
          cache.verify({ repair: true });
        }
      }
      cache.close();
    };
    await Promise.all(peers.map((peer, n) => peer.run(work, n + 1)));
    expect(cache.stats().evictions).toBeGreaterThan(0);
  },
);

test('behind a process stopped in the table of named locks, a waiter does not block its event loop', async () => {
  const cache = openVerifiedCache({ lockTimeout: 600_000 });
  const peer = await startCheckedPeer(cache);
  const stop = ({ cache, native }, signal) => {
    native.signalAtStep(1, signal, 'named_locks.cc');
    cache.tryLock('other');
  };
  const stopped = peer.run(stop, constants.signals.SIGSTOP);
  await expect.poll(() => cache.heldLocks(), { timeout: 20_000 }).toMatchObject([{ kind: 'names' }]);

  await expect(cache.lock('a', { timeout: 50 })).rejects.toThrow('Waited 50 ms');
  await expect(attachTo(cache, { lockTimeout: 50 }).lock('a')).rejects.toThrow(`pid ${peer.pid}`);
  const waiting = cache.lock('a');
  await expect.poll(() => processState(peer.pid)).toBe('T');
  process.kill(peer.pid, 'SIGCONT');
  await stopped;
  expect((await waiting).name).toBe('a');
});
