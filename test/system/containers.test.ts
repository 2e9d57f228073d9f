import { readdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, test, type TestContext } from 'vitest';
import { startBarePeer, startPeer, startPeers } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { smallTmpfs, unshare } from './support/namespaces.js';
import { isWholeOrMissing, ONE_LOCK, startWriting, stopInMidWrite, stopWriting } from './support/writer.js';

describe('two containers whose processes are both pid 1', () => {
  async function twoContainers(context: TestContext) {
    const under = unshare(context, '--pid', '--fork', '--mount-proc', '--ipc', '--uts');
    const options = { ...ONE_LOCK, dir: tempDir(), lockTimeout: 100 };
    const observer = openCache(options);
    const [first, second] = await startPeers(2, options.dir, { ...options, under });
    expect(observer.inspect().attachments.map(({ pid }) => pid)).toEqual([process.pid, 1, 1]);
    return { observer, first, second };
  }

  test("neither takes the other's engine lock while it lives, and each does once it is dead", async (context) => {
    const { observer, first, second } = await twoContainers(context);
    const write = () => second.run(({ cache }) => cache.increment('count'));
    await startWriting(first);
    await stopInMidWrite(first, observer);
    await expect(write()).rejects.toMatchObject({
      code: 'LOCK_TIMEOUT',
      message: expect.stringContaining('held by pid 1 '),
    });
    first.resume();
    await stopWriting(first);
    expect(await write()).toBe(1);
    expect(observer.stats().recoveries).toBe(0);

    await startWriting(first);
    await stopInMidWrite(first, observer);
    await first.kill();
    expect(await write()).toBe(2);
    expect(observer.stats().recoveries).toBe(1);
    expect(isWholeOrMissing(observer.get('busy'))).toBe(true);
    expect(observer.verify().problems).toEqual([]);
  });

  test('the same goes for a named lock and a lease', async (context) => {
    const { first, second } = await twoContainers(context);
    await first.run((self) => {
      self.state.lock = self.cache.tryLock('job')!;
      void self.cache.fetch('key', () => new Promise(() => undefined));
    });
    const lock = (timeout: number) =>
      second.run(
        async ({ cache }, timeout) => (await cache.lock('job', { timeout })).previousHolderDied,
        timeout,
      );
    const fetch = (timeout: number) =>
      second.run(({ cache }, timeout) => cache.fetch('key', () => 'second', { timeout }), timeout);
    await expect(lock(100)).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    await expect(fetch(100)).rejects.toMatchObject({ code: 'TIMEOUT' });

    const waits = Promise.all([lock(50_000), fetch(50_000)]);
    await first.kill();
    expect(await waits).toEqual([true, 'second']);
  });
});

describe('a small tmpfs', () => {
  test('refuses a segment that is too large, with both sizes, and keeps no file', async (context) => {
    const dir = await smallTmpfs(context, '8m');
    expect(() => ShmCache.open('test', { dir, size: '32MiB' })).toThrow(
      expect.objectContaining({
        code: 'NO_SPACE',
        message: expect.stringMatching(/32 MiB.*8 MiB.*--shm-size/),
      }),
    );
    expect(readdirSync(dir)).toEqual([]);
    expect(statfsSync(dir).bfree).toBe(statfsSync(dir).blocks);
  });

  test('that others fill later raises no SIGBUS', async (context) => {
    const dir = await smallTmpfs(context, '8m');
    const peer = await startPeer(dir, { size: '6MiB' });
    expect(() => writeFileSync(`${dir}/hog`, Buffer.alloc(8 << 20))).toThrow(/ENOSPC/);
    expect(statfsSync(dir).bfree).toBe(0);

    const { evictions, ok } = await peer.run(({ cache }) => {
      for (let i = 0; i < 20_000; i++) cache.set(`key${i}`, 'x'.repeat(1000));
      return { ...cache.stats(), ...cache.verify() };
    });
    expect(evictions).toBeGreaterThan(0);
    expect(ok).toBe(true);
  });

  test('with room for one segment serves 16 workers that start at once', async (context) => {
    const dir = await smallTmpfs(context, '64m');
    const workers = Array.from({ length: 16 }, () => startBarePeer());
    await Promise.all(workers.map((worker) => worker.ready));
    for (let round = 0; round < 3; round++) {
      await Promise.all(workers.map((worker) => worker.open({ dir, size: '48MiB' })));
      const counts = await Promise.all(
        workers.map((worker) => worker.run(({ cache }) => cache.increment('up'))),
      );
      expect(counts.sort((a, b) => a - b)).toEqual(workers.map((_, index) => index + 1));
      expect(readdirSync(dir)).toEqual(['test.shmcache']);
      await Promise.all(workers.map((worker) => worker.run(({ cache }) => cache.close())));
      rmSync(`${dir}/test.shmcache`);
    }
  });

  test('with room for one segment takes its successor when the file is removed', async (context) => {
    const dir = await smallTmpfs(context, '64m');
    const workers = await startPeers(4, dir, { size: '48MiB' });
    const id = await workers[0].run(({ cache }) => cache.id);
    ShmCache.destroy('test', { dir });
    // The old segment's memory is free only when the last of them has let go of it.
    const counts = await Promise.all(
      workers.map((worker) => worker.run(({ cache }) => cache.increment('up'))),
    );
    expect(counts.sort()).toEqual([1, 2, 3, 4]);
    expect(await workers[0].run(({ cache }) => cache.id)).not.toBe(id);
  });
});
