// Hosts that are unlike a plain Linux machine: slow, confined, or with their own idea of the boot.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startBarePeer, startPeer } from '../support/peers.js';
import { requireThat, requireTools } from '../support/requirements.js';
import { diskDir, openCache, tempDir } from '../support/segments.js';
import { anotherBoot, hiddenBoot, smallTmpfs, unshare, wallClock } from './support/namespaces.js';

const MiB = 2 ** 20;
const HOUR = 3_600_000;
const LIBRARY = new URL('../../dist/core/index.js', import.meta.url).pathname;
const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

test('workers wait for a creator that is slower than their lockTimeout, while it makes progress', async (context) => {
  const dir = await smallTmpfs(context, '300m');
  const options = { dir, size: '256MiB', lockTimeout: 2500 };
  const [creator, waiter] = [startBarePeer(), startBarePeer()];
  await Promise.all([creator.ready, waiter.ready]);
  const used = () => {
    const { blocks, bfree, bsize } = statfsSync(dir);
    return (blocks - bfree) * bsize;
  };
  /** Lets the creator reserve a little more, and stops it again at once. */
  const advance = () => {
    const before = used();
    creator.resume();
    while (used() === before && before < 256 * MiB);
    return creator.stop();
  };
  const created = creator.open(options);
  await advance();
  const opened = waiter.open(options);
  for (let steps = 0; steps < 10; steps++) await sleep(300).then(advance);
  creator.resume();
  await Promise.all([created, opened]);
  expect(readdirSync(dir)).toEqual(['test.shmcache']);
});

describe('under a memory limit', () => {
  /** The command that runs another where the kernel's files about its control group are these. */
  function limited(context, membership, files) {
    const root = tempDir();
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(`${root}/groups/${path}`), { recursive: true });
      writeFileSync(`${root}/groups/${path}`, `${text}\n`);
    }
    writeFileSync(`${root}/membership`, `${membership}\n`);
    const script =
      'mount --bind "$0/groups" /sys/fs/cgroup && mount --bind "$0/membership" /proc/$$/cgroup && exec "$@"';
    return [...unshare(context, '--mount'), 'sh', '-c', script, root];
  }

  const LIMIT = 128 * MiB;
  test.for([
    [
      'version 2, on a parent',
      '0::/pod/app',
      { 'pod/memory.max': LIMIT, 'pod/memory.swap.max': 0, 'pod/app/memory.max': 'max' },
    ],
    [
      'version 1, in a container',
      '4:memory:/docker/1f\n0::/',
      { 'memory/memory.limit_in_bytes': LIMIT, 'memory/memory.memsw.limit_in_bytes': LIMIT },
    ],
  ])('a segment that cannot fit is refused, naming it: %s', async ([, membership, files], context) => {
    const peer = startBarePeer({ under: limited(context, membership, files) });
    const dir = tempDir();
    const refusal = failure('NO_SPACE', /memory limit of 128 MiB/);
    await expect(peer.open({ dir, size: '160MiB' })).rejects.toMatchObject(refusal);
    await peer.open({ dir, size: '64MiB' });
    const migration = peer.run(({ ShmCache }, dir) => ShmCache.migrate('test', { dir, size: '80MiB' }), dir);
    await expect(migration).rejects.toMatchObject(refusal);
    // The kernel can drop the pages of a file on a disk.
    await peer.open({ dir: diskDir(), size: '160MiB' });
  });
});

describe('a container with a boot id of its own', () => {
  test.for([
    ['a tmpfs', tempDir],
    ['a disk', diskDir],
  ])("shows its live segment on %s to the host's readers", async ([, makeDir], context) => {
    const dir = makeDir();
    const peer = await startPeer(dir, { under: anotherBoot(context) });
    await peer.run(({ cache }) => cache.set('k', 'v'));
    expect(openCache({ dir, readOnly: true, size: undefined }).get('k')).toBe('v');
  });

  test('keeps its segment on a tmpfs through a restart', async (context) => {
    const dir = tempDir();
    const peer = await startPeer(dir, { under: anotherBoot(context) });
    await peer.run(({ cache }) => cache.set('k', 'v'));
    await peer.kill();
    for (const readOnly of [true, false]) {
      const restarted = await startPeer(dir, { readOnly, under: anotherBoot(context) });
      expect(await restarted.run(({ cache }) => cache.get('k'))).toBe('v');
    }
  });
});

describe('with the boot id hidden, a segment on a disk', () => {
  async function usedSegment(context, end) {
    const dir = diskDir();
    const peer = await startPeer(dir, { under: hiddenBoot(context) });
    await peer.run(({ cache }, ttl) => (cache.set('lasting', 1), cache.set('expiring', 1, { ttl })), HOUR);
    await end(peer);
    return async (...clock) => {
      const next = await startPeer(dir, { under: [...hiddenBoot(context), ...clock] });
      return next.run(({ cache }) => [...cache.keys()].sort());
    };
  }

  test('loses what has expired during a reboot', async (context) => {
    const keysAfter = await usedSegment(context, (peer) => peer.end());
    expect(await keysAfter(...wallClock(context, '+2h'))).toEqual(['lasting']);
  });

  test('opens empty after a crash of the machine', async (context) => {
    const keysAfter = await usedSegment(context, (peer) => peer.kill());
    expect(await keysAfter(...wallClock(context, '+1m'))).toEqual([]);
  });

  test('outlives a crash of its process', async (context) => {
    const keysAfter = await usedSegment(context, (peer) => peer.kill());
    expect(await keysAfter()).toEqual(['expiring', 'lasting']);
  });
});

describe('each names its cause and remedy:', () => {
  test('no /dev/shm', async (context) => {
    const script = 'mount -t tmpfs tmpfs /dev && mknod -m 666 /dev/null c 1 3 && exec "$@"';
    const peer = startBarePeer({
      under: [...unshare(context, '--mount'), 'sh', '-c', script, 'sh'],
      env: { SHMCACHE_DIR: '' },
    });
    await expect(peer.open({})).rejects.toMatchObject(failure('SYSTEM', /no \/dev\/shm.*SHMCACHE_DIR/));
  });

  test('a limit on address space', async (context) => {
    requireTools(context, 'prlimit');
    const dir = tempDir();
    openCache({ dir, size: '256MiB' });
    const peer = startBarePeer();
    const bytes = await peer.run(
      ({ fs }) => 1024 * Number(/VmSize:\s+(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]),
    );
    expect(spawnSync('prlimit', [`--pid=${peer.pid}`, `--as=${bytes + 128 * MiB}`]).status).toBe(0);
    await expect(peer.open({ dir })).rejects.toMatchObject(failure('SYSTEM', /address space.*ulimit -v/));
  });

  test('a kernel without locks on open file descriptions, as in an old gVisor', async (context) => {
    requireTools(context, 'cc');
    const dir = diskDir();
    const source = `#include <errno.h>
      extern long syscall(long, ...);
      #include <sys/syscall.h>
      int fcntl64(int fd, int command, long argument) {
        return command >= 36 && command <= 38 ? (errno = EINVAL, -1) : syscall(SYS_fcntl, fd, command, argument);
      }
      int fcntl(int fd, int command, long argument) { return fcntl64(fd, command, argument); }`;
    const built = spawnSync('cc', ['-shared', '-fPIC', '-xc', '-o', `${dir}/old.so`, '-'], { input: source });
    expect(built.status, String(built.stderr)).toBe(0);
    const peer = startBarePeer({ env: { LD_PRELOAD: `${dir}/old.so` } });
    await expect(peer.open({ dir: tempDir() })).rejects.toMatchObject(
      failure('SYSTEM', /F_OFD_SETLK.*gVisor/),
    );
  });

  test("Node's permission model", (context) => {
    const flag = ['--permission', '--experimental-permission'].find((each) =>
      process.allowedNodeEnvironmentFlags.has(each),
    );
    requireThat(context, flag !== undefined, 'needs a permission model');
    const dir = tempDir();
    const script = `try { require(process.argv[1]).ShmCache.open('test', { dir: process.argv[2] }).set('k', 1); console.log('{}'); }
      catch ({ code, message }) { console.log(JSON.stringify({ code, message })); }`;
    const outcome = (...flags) =>
      JSON.parse(
        spawnSync(process.execPath, [flag, ...flags, '-e', script, LIBRARY, dir], { encoding: 'utf8' })
          .stdout,
      );
    const project = `--allow-fs-read=${dirname(dirname(dirname(LIBRARY)))}/*`;
    expect(outcome('--allow-fs-read=*')).toMatchObject(failure('UNSUPPORTED', /--allow-addons/));
    expect(outcome(project, '--allow-addons')).toEqual({});
  });
});
