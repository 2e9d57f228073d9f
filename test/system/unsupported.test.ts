// Node only says that it is on these systems, so this covers our own decisions and messages.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { startBarePeer } from '../support/peers.js';
import { tempDir } from '../support/segments.js';
import { pretending, RELEASE_ADDON } from '../support/system.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const unsupported = (advice: string) => ({ code: 'UNSUPPORTED', message: expect.stringContaining(advice) });

test.for([
  ['Windows', { platform: 'win32' }, 'WSL 2'],
  ['macOS 14.3', { platform: 'darwin', release: '23.3.0' }, 'Upgrade macOS'],
  ['macOS 13.6', { platform: 'darwin', release: '22.6.0' }, 'Upgrade macOS'],
  ['32-bit Linux', { platform: 'linux', arch: 'arm' }, '64-bit Node.js'],
  ['FreeBSD', { platform: 'freebsd' }, 'Linux virtual machine'],
] as const)('on %s it imports, says that it is not supported, and why', async ([, system, advice]) => {
  const peer = startBarePeer({ env: { ...pretending(system), SHMCACHE_DIR: '' } });
  expect(await peer.run(({ ShmCache }) => ShmCache.isSupported)).toBe(false);
  await expect(peer.run(({ ShmCache }) => ShmCache.open('test'))).rejects.toMatchObject(unsupported(advice));
  await expect(peer.open({ dir: tempDir() })).rejects.toMatchObject(unsupported(advice));
});

test.for(['23.4.0', '24.0.0'])('Darwin %s is supported', async (release) => {
  const env = { ...pretending({ platform: 'darwin', release }), SHMCACHE_ADDON: RELEASE_ADDON };
  expect(await startBarePeer({ env }).run(({ ShmCache }) => ShmCache.isSupported)).toBe(true);
});

test('this system is supported, unless the engine is missing', async () => {
  const peer = startBarePeer({ env: { SHMCACHE_ADDON: `${tempDir()}/missing.node` } });
  expect([ShmCache.isSupported, await peer.run(({ ShmCache }) => ShmCache.isSupported)]).toEqual([
    true,
    false,
  ]);
});

test('on Windows the install script succeeds with no compiler, and names WSL 2', () => {
  const installed = tempDir();
  for (const part of ['package.json', 'scripts', 'dist/core']) {
    cpSync(`${ROOT}/${part}`, `${installed}/${part}`, { recursive: true });
  }
  const { status, stderr } = spawnSync(process.execPath, [`${installed}/scripts/install.js`], {
    env: pretending({ platform: 'win32' }),
    encoding: 'utf8',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('WSL 2') });
});
