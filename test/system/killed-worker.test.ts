// Whole Node processes and threads, on the release addon. test/crash goes through every step.
import { onTestFinished, expect, test, vi } from 'vitest';
import { startBarePeer, startPeer, startPeers } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { LONG_WAIT } from '../support/waiting.js';
import { isWholeOrMissing, ONE_LOCK, startWriting, stopInMidWrite } from './support/writer.js';

test('those asleep on the lock of a worker that is killed go on, and read nothing half written', async () => {
  const options = { ...ONE_LOCK, dir: tempDir(), lockTimeout: 50_000 };
  const cache = openCache(options);
  cache.set('bystander', 'kept');
  const [victim, writer, reader] = await startPeers(3, options.dir, options);
  await startWriting(victim);
  await stopInMidWrite(victim, cache);

  const written = writer.run(({ cache }) => cache.increment('count'));
  const read = reader.run(({ cache }) => cache.get('bystander'));
  await vi.waitUntil(() => cache.heldLocks()[0]?.waiters.length === 2, LONG_WAIT);
  await victim.kill();

  expect([await written, await read]).toEqual([1, 'kept']);
  expect(isWholeOrMissing(cache.get('busy'))).toBe(true);
  expect(cache.stats().recoveries).toBe(1);
  expect(cache.verify().problems).toEqual([]);
});

test('a child that outlives a killed worker does not keep its locks alive', async () => {
  const options = { ...ONE_LOCK, dir: tempDir() };
  const cache = openCache(options);
  const victim = await startPeer(options.dir, options);
  const orphan = await victim.run((self) => {
    self.state.lock = self.cache.tryLock('job')!;
    return self.require('node:child_process').spawn('sleep', ['60'], { stdio: 'ignore' }).pid;
  });
  onTestFinished(() => void process.kill(orphan, 'SIGKILL'));
  await startWriting(victim);
  await stopInMidWrite(victim, cache);
  await victim.kill();

  cache.set('key', 1);
  expect(cache.tryLock('job')?.previousHolderDied).toBe(true);
});

const BUSY_THREAD = `
  const { parentPort, workerData: { library, options } } = require('node:worker_threads');
  const cache = require(library).ShmCache.open('test', options);
  cache.tryLock('job');
  cache.fetch('loading', () => new Promise(() => {}));
  parentPort.postMessage('busy');
  for (let turn = 0; ; turn++) {
    const key = 'key' + (turn % 500);
    cache.set(key, key.repeat(turn % 2000));
    cache.getMany([key, 'count']);
    cache.update('updated', () => ({ turn }));
    cache.increment('count');
    cache.tryLock('brief')?.release();
  }`;

test('worker.terminate() in the middle of calls aborts nothing, and leaves no lock, lease or slot', async () => {
  const options = { size: '2MiB', lockStripes: 1, dir: tempDir() };
  const cache = openCache(options);
  const host = startBarePeer();

  for (let round = 0; round < 10; round++) {
    await host.run(
      async ({ require }, source, options, round) => {
        const { Worker } = require('node:worker_threads');
        const workerData = { library: require.resolve('shmcache'), options };
        const terminate = async () => {
          const worker = new Worker(source, { eval: true, workerData });
          await require('node:events').once(worker, 'message');
          await require('node:timers/promises').setTimeout(2 * round);
          await worker.terminate();
        };
        await Promise.all([terminate(), terminate()]);
      },
      BUSY_THREAD,
      options,
      round,
    );
    expect(cache.inspect().attachments.map(({ pid }) => pid)).toEqual([process.pid]);
    expect(cache.heldLocks()).toEqual([]);
    await cache.withLock('job', ({ previousHolderDied }) => expect(previousHolderDied).toBe(true));
    await cache.withLock('brief', () => undefined, { timeout: 0 });
    expect(await cache.fetch('loading', () => round, { ttl: -1, timeout: 0 })).toBe(round);
  }

  expect(cache.stats().sets).toBeGreaterThan(100);
  expect(cache.stats().recoveries).toBe(0);
  expect(cache.verify().problems).toEqual([]);
  expect(await host.end()).toBe(0);
});
