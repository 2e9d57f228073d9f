import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, readdirSync, rmSync, statfsSync, statSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, type TestContext } from 'vitest';
import { runCli } from '../support/cli.js';
import { startPeer } from '../support/peers.js';
import { requireRoot, requireThat } from '../support/requirements.js';
import { openVerifiedCache, tempDir } from '../support/segments.js';
import { smallTmpfs } from './support/namespaces.js';

const SERVICE = 61001;
const GROUP = 61003;
const TMPFS_MAGIC = 0x01021994;

test('a tmpfs with too little room for both refuses it, and one with enough gets the old room back', async (context) => {
  const dir = await smallTmpfs(context, '16m');
  const usedMiB = () => ((statfsSync(dir).blocks - statfsSync(dir).bfree) * statfsSync(dir).bsize) / 2 ** 20;
  const worker = await startPeer(dir, { size: '6MiB' });
  await worker.run(({ cache }) => cache.increment('count'));

  expect(await runCli(['resize', 'test', '--size', '12MiB'], { dir })).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/12 MiB.* 10 MiB free.*room for both.*Nothing has changed/),
  });
  expect([readdirSync(dir), usedMiB()]).toEqual([['test.shmcache'], 6]);
  expect(await worker.run(({ cache }) => cache.increment('count'))).toBe(2);

  await ShmCache.migrate('test', { dir, size: '9MiB' });
  // Even from a worker that makes no call.
  await expect.poll(usedMiB, { timeout: 30_000 }).toBe(9);
  expect(await worker.run(({ cache }) => cache.increment('count'))).toBe(3);
});

describe('between users', () => {
  function sharedDir(context: TestContext): string {
    requireRoot(context);
    const dir = tempDir();
    chmodSync(dir, 0o1777);
    return dir;
  }

  test("root leaves a service's segment its mode, owner and group, and the service goes on", async (context) => {
    const dir = sharedDir(context);
    const path = `${dir}/test.shmcache`;
    const service = await startPeer(dir, { size: '2MiB', mode: 0o660, uid: SERVICE });
    await service.run(({ cache }) => cache.increment('count'));
    chownSync(path, SERVICE, GROUP);

    const resize = (...flags: string[]) => runCli(['resize', 'test', '--size', '4MiB', ...flags], { dir });
    expect(await resize()).toMatchObject({
      status: 3,
      stderr: expect.stringContaining(`--owner ${SERVICE}`),
    });
    expect(await resize('--owner', `${SERVICE}`)).toMatchObject({ status: 0 });
    expect(statSync(path)).toMatchObject({ size: 4 << 20, mode: 0o100660, uid: SERVICE, gid: GROUP });
    expect(await service.run(({ cache }) => cache.increment('count'))).toBe(2);
    const newWorker = await startPeer(dir, { uid: SERVICE });
    expect(await newWorker.run(({ cache }) => cache.increment('count'))).toBe(3);
  });

  test('a process that can start no thread keeps its named lock, and follows once it can', async (context) => {
    const dir = sharedDir(context);
    const worker = await startPeer(dir, { size: '2MiB', uid: SERVICE });
    await worker.run(({ cache, state }) => void (state.lock = cache.tryLock('job')));
    // Root is exempt from this limit, and only the process's own user need not be allowed to set it.
    const limitThreads = (most: number) =>
      execFileSync('prlimit', [`--pid=${worker.pid}`, `--nproc=${most}:`], { uid: SERVICE, gid: SERVICE });
    limitThreads(1);

    await ShmCache.migrate('test', { dir, size: '4MiB', owner: SERVICE });
    await expect(worker.run(({ cache }) => cache.get('key'))).rejects.toThrow(/start a thread/);
    const rival = openVerifiedCache({ dir, size: '4MiB', owner: SERVICE });
    expect(rival.tryLock('job')).toBeUndefined();

    limitThreads(1000);
    expect(await worker.run(({ cache }) => [cache.increment('count'), cache.geometry.size])).toEqual([
      1,
      4 << 20,
    ]);
    expect(rival.tryLock('job')).toBeUndefined();
    await worker.run(({ state }) => state.lock.release());
    expect(rival.tryLock('job')).toMatchObject({ previousHolderDied: false });
  });

  test('a process that has dropped its privileges refuses it, by pid, and goes on', async (context) => {
    const dir = sharedDir(context);
    const worker = await startPeer(dir, { size: '2MiB' });
    await worker.run(({ cache }, uid) => (process.setuid(uid), cache.increment('count')), SERVICE);

    await expect(ShmCache.migrate('test', { dir, size: '4MiB' })).rejects.toMatchObject({
      code: 'SEGMENT_IN_USE',
      message: expect.stringContaining(`pid ${worker.pid} `),
    });
    expect(await worker.run(({ cache }) => [cache.increment('count'), cache.geometry.size])).toEqual([
      2,
      2 << 20,
    ]);
    expect(readdirSync(dir)).toEqual(['test.shmcache']);

    await worker.end();
    expect(await ShmCache.migrate('test', { dir, size: '4MiB' })).toMatchObject({ copied: 1 });
  });
});

test('a segment on a disk loses no write, and opens whole after its last handle has closed', async (context) => {
  const dir = mkdtempSync('/var/tmp/shmcache-test-');
  onTestFinished(() => rmSync(dir, { recursive: true }));
  requireThat(context, statfsSync(dir).type !== TMPFS_MAGIC, 'needs /var/tmp on a disk');
  const worker = await startPeer(dir, { size: '8MiB', policy: 'none' });
  await worker.run(({ cache }) => {
    for (let n = 0; n < 10_000; n++) cache.set(`key:${n}`, n);
  });

  const counting = worker.run(({ cache }) => {
    let count = 1;
    cache.increment('count');
    for (; cache.geometry.size === 8 << 20; count++) cache.increment('count');
    cache.close();
    return count;
  });
  await ShmCache.migrate('test', { dir, size: '24MiB' });
  const count = await counting;

  const cache = openVerifiedCache({ dir, size: '24MiB' });
  expect([cache.get('count'), cache.stats().entries]).toEqual([count, 10_001]);
  expect(readdirSync(dir)).toEqual(['test.shmcache']);
});
