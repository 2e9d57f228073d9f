// What the library and the command do differently on macOS. Over the stand-in, Node is made to say that it is there.
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { expectOneInterruptUnderLock } from '../support/ctrl-c.js';
import { startBarePeer, startPeer } from '../support/peers.js';
import { dirOf, openCache, tempDir } from '../support/segments.js';
import { pretending, RELEASE_ADDON } from '../support/system.js';
import { openTerminal } from '../support/tmux.js';

const MACOS = { ...pretending({ platform: 'darwin', release: '23.4.0' }), SHMCACHE_ADDON: RELEASE_ADDON };

test("segments lie in the user's cache directory, whatever TMPDIR says", async () => {
  const userCache = tempDir();
  const env = () => ({ ...MACOS, SHMCACHE_DIR: '', SHMCACHE_TEST_USER_CACHE: userCache, TMPDIR: tempDir() });
  expect((await runCli(['list'], { env: env() })).stderr).toContain(`no segments in ${userCache}.`);

  const peer = startBarePeer({ env: env() });
  await peer.open({ size: '1MiB' });
  await peer.run(({ cache }) => cache.set('key', 'value'));
  expect(readdirSync(userCache)).toEqual(['test.shmcache']);
  expect(await runCli(['get', 'test', 'key'], { env: env() })).toMatchObject({ status: 0, stdout: 'value' });
});

test('where the system names no such directory, the error says what to set', async () => {
  await expect(startBarePeer({ env: { ...MACOS, SHMCACHE_DIR: '' } }).open({})).rejects.toMatchObject({
    code: 'SYSTEM',
    message: expect.stringContaining('Set SHMCACHE_DIR'),
  });
});

test('the monitor sees which process is stopped', async (context) => {
  const dir = dirOf(openCache());
  const peer = await startPeer(dir);
  const shell = openTerminal(context, { dir, columns: 160, rows: 50, env: MACOS });
  shell.run(`shmcache top test`);
  await shell.shows('[1 Overview]');
  shell.press('5');
  await shell.shows(String(peer.pid), 'alive');
  expect(shell.screen()).not.toContain('stopped');
  await peer.stop();
  await shell.shows('stopped');
});

test('a command under a lock gets Ctrl-C once', (context) => expectOneInterruptUnderLock(context, MACOS));
