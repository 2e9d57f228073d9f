import { chmodSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, type TestContext, vi } from 'vitest';
import { runCli } from '../support/cli.js';
import { type PeerContext, startBarePeer, startPeer } from '../support/peers.js';
import { requireRoot } from '../support/requirements.js';
import { tempDir } from '../support/segments.js';

const SERVICE = 61001;
const STRANGER = 61002;

/** Like /dev/shm: anyone may add a file, and only its owner may remove it. */
function sharedDir(context: TestContext): string {
  requireRoot(context);
  const dir = tempDir();
  chmodSync(dir, 0o1777);
  return dir;
}

function listing(dir: string) {
  return readdirSync(dir).map((name) => {
    const { uid, gid, mode, ino, size } = lstatSync(`${dir}/${name}`);
    return { name, uid, gid, mode, ino, size };
  });
}

describe("root and a service's segment", () => {
  async function runningService(context: TestContext) {
    const dir = sharedDir(context);
    const service = await startPeer(dir, { size: '2MiB', uid: SERVICE });
    await service.run(({ cache }) => cache.set('key', 'value'));
    return { dir, service, path: `${dir}/test.shmcache` };
  }

  async function expectServiceStarts(dir: string) {
    const worker = await startPeer(dir, { size: '2MiB', uid: SERVICE });
    expect(await worker.run(({ cache }) => cache.increment('starts'))).toBe(1);
  }

  test('looking changes no byte', async (context) => {
    const { dir, path } = await runningService(context);
    const [files, bytes] = [listing(dir), readFileSync(path)];

    const cache = ShmCache.attach('test', { dir, owner: 'any', readOnly: true });
    expect([cache.get('key'), cache.inspect().stats.entries, cache.verify().ok]).toEqual(['value', 1, true]);
    cache.close();
    expect(ShmCache.list({ dir })).toMatchObject([{ owner: SERVICE, entries: 1 }]);
    expect(await runCli(['get', 'test', 'key', '--dir', dir])).toMatchObject({ status: 0, stdout: 'value' });

    expect(readFileSync(path).equals(bytes)).toBe(true);
    expect(listing(dir)).toEqual(files);
  });

  test('verifying and writing leave it to the service', async (context) => {
    const { dir, service } = await runningService(context);
    const files = listing(dir);
    expect(await runCli(['verify', 'test', '--dir', dir])).toMatchObject({ status: 0 });
    const cache = ShmCache.attach('test', { dir, owner: SERVICE });
    cache.set('key', 'from root');
    cache.close();

    expect(await service.run(({ cache }) => cache.get('key'))).toBe('from root');
    expect(listing(dir)).toEqual(files);
    await expectServiceStarts(dir);
  });

  test('looking before the service has started creates nothing', async (context) => {
    const dir = sharedDir(context);
    expect(() => ShmCache.open('test', { dir, owner: 'any', readOnly: true })).toThrow(/no segment/);
    expect(await runCli(['stats', 'test', '--dir', dir])).toMatchObject({ status: 3 });
    expect(listing(dir)).toEqual([]);
  });

  test('a segment that root makes for the service is its own', async (context) => {
    const dir = sharedDir(context);
    ShmCache.create('test', { dir, size: '2MiB', owner: SERVICE }).close();
    await expectServiceStarts(dir);
  });

  test.for([SERVICE, 'any'] as const)(
    "so is one that root's handle (owner: %s) makes again",
    async (owner, context) => {
      const { dir } = await runningService(context);
      const cache = ShmCache.open('test', { dir, owner });
      onTestFinished(() => cache.close());
      ShmCache.destroy('test', { dir, owner });
      const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
      onTestFinished(() => warn.mockRestore());
      expect(cache.has('key')).toBe(false);
      await expectServiceStarts(dir);
    },
  );
});

describe("what another user has planted under a segment's name", () => {
  const NOT_A_FILE = /symbolic link or .* not a regular file/;
  const NOT_OURS = new RegExp(`belongs to another user, uid ${STRANGER}`);
  const PLANTS: [string, RegExp, (self: PeerContext, dir: string) => unknown][] = [
    [
      'a file',
      NOT_OURS,
      ({ require }, dir) => require('node:fs').writeFileSync(`${dir}/test.shmcache`, 'text'),
    ],
    [
      'a segment that anyone may write',
      NOT_OURS,
      ({ ShmCache }, dir) => ShmCache.create('test', { dir, size: '1MiB', mode: 0o666 }).close(),
    ],
    [
      "a link to the service's other segment",
      NOT_A_FILE,
      ({ require }, dir) => require('node:fs').symlinkSync('other.shmcache', `${dir}/test.shmcache`),
    ],
    [
      'a link to nothing yet',
      NOT_A_FILE,
      ({ require }, dir) => require('node:fs').symlinkSync('absent', `${dir}/test.shmcache`),
    ],
    ['a directory', NOT_A_FILE, ({ require }, dir) => require('node:fs').mkdirSync(`${dir}/test.shmcache`)],
    [
      'a FIFO',
      NOT_A_FILE,
      ({ require }, dir) =>
        void require('node:child_process').execFileSync('mkfifo', [`${dir}/test.shmcache`]),
    ],
  ];

  test.for(PLANTS)('%s is refused with the cause, and nothing changes', async ([, cause, plant], context) => {
    const dir = sharedDir(context);
    const [service, stranger] = [SERVICE, STRANGER].map((uid) => startBarePeer({ uid }));
    await service.run(({ ShmCache }, dir) => ShmCache.create('other', { dir, size: '1MiB' }).close(), dir);
    await stranger.run(plant, dir);
    const [files, other] = [listing(dir), readFileSync(`${dir}/other.shmcache`)];

    const refusal = { code: 'ACCESS_DENIED', message: expect.stringMatching(cause) };
    for (const call of ['open', 'attach', 'destroy', 'repair'] as const) {
      const attempt = service.run(
        ({ ShmCache }, call, dir) => void ShmCache[call]('test', { dir }),
        call,
        dir,
      );
      await expect(attempt).rejects.toMatchObject(refusal);
      // No permission stops root, so only the library can.
      expect(() => ShmCache[call]('test', { dir })).toThrow(expect.objectContaining(refusal));
    }
    expect(listing(dir)).toEqual(files);
    expect(readFileSync(`${dir}/other.shmcache`).equals(other)).toBe(true);
  });

  test('a segment is shared once its owner is named and its mode allows', async (context) => {
    const dir = sharedDir(context);
    const owner = await startPeer(dir, { size: '1MiB', uid: SERVICE });
    const guest = startBarePeer({ uid: STRANGER });
    await expect(guest.open({ dir, owner: SERVICE })).rejects.toMatchObject({ code: 'ACCESS_DENIED' });

    chmodSync(`${dir}/test.shmcache`, 0o666);
    await guest.open({ dir, owner: SERVICE });
    await guest.run(({ cache }) => cache.set('key', 'from guest'));
    expect(await owner.run(({ cache }) => cache.get('key'))).toBe('from guest');
  });
});
