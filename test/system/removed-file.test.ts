// systemd removes a user's files from /dev/shm when that user logs out.
import { rmSync, statSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPeer, startPeers } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { LONG_WAIT } from '../support/waiting.js';

test('old workers, idle or never yielding, join new ones when the file is removed, with a warning', async () => {
  const options = { dir: tempDir(), size: '4MiB' };
  const [idle, busy] = await startPeers(2, options.dir, options);
  await idle.run((self) => void (self.state.lock = self.cache.tryLock('job')!));
  const seenByBusy = busy.run(({ cache }) => {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    while (!cache.has('from new')) Atomics.wait(pause, 0, 0, 1);
    return cache.increment('joined');
  });

  rmSync(`${options.dir}/test.shmcache`);
  const newcomer = openCache(options);
  newcomer.set('from new', 1);

  expect(await seenByBusy).toBe(1);
  await vi.waitUntil(() => idle.run(({ state }) => state.lock.signal.aborted), LONG_WAIT);
  expect(await idle.run(({ cache }) => cache.increment('joined'))).toBe(2);
  expect(newcomer.get('joined')).toBe(2);
  for (const old of [idle, busy]) {
    expect(await old.run(({ warnings }) => warnings)).toEqual(['SHMCACHE_SEGMENT_REPLACED']);
  }
});

test('with no new worker, an old one makes the segment again as it was', async () => {
  const dir = tempDir();
  const made = openCache({ dir, size: '2MiB', policy: 'fifo', mode: 0o660 });
  const { geometry, id, path } = made;
  made.close();
  const worker = await startPeer(dir);

  rmSync(path);
  await vi.waitUntil(() => worker.run(({ cache }, id) => (cache.has('key'), cache.id !== id), id), LONG_WAIT);
  expect(await worker.run(({ cache }) => cache.geometry)).toEqual(geometry);
  expect(statSync(path).mode & 0o777).toBe(0o660);
});

test.for([false, true])('a handle from attach (readOnly: %s) says that it is gone', async (readOnly) => {
  const dir = tempDir();
  openCache({ dir }).close();
  const cache = ShmCache.attach('test', { dir, readOnly });
  onTestFinished(() => cache.close());

  rmSync(cache.path);
  const gone = expect.objectContaining({ code: 'SEGMENT_GONE' });
  await vi.waitFor(() => expect(() => cache.get('key')).toThrow(gone), LONG_WAIT);
  expect(ShmCache.list({ dir })).toEqual([]);
});
