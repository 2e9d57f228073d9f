// macOS has no nameless files, so a segment is made under a hidden name.
import { readdirSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { startBarePeer } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { CHECKED_ADDON, processState } from '../support/system.js';
import { LONG_WAIT } from '../support/waiting.js';

const draftsIn = (dir: string) => readdirSync(dir).filter((name) => name.startsWith('.shmcache-unfinished-'));

/** A creator of the segment `slow` that has stopped with its room reserved. */
async function stoppedCreator(dir: string) {
  const peer = startBarePeer({ env: { SHMCACHE_ADDON: CHECKED_ADDON } });
  const create = ({ ShmCache, native }, dir, signal) => {
    native.signalAtStep(1, signal, '');
    ShmCache.create('slow', { dir, size: '1MiB' }).set('key', 'value');
  };
  const created = peer.run(create, dir, constants.signals.SIGSTOP);
  await expect.poll(() => processState(peer.pid), LONG_WAIT).toBe('T');
  expect([draftsIn(dir).length, ShmCache.list({ dir })]).toEqual([1, []]);
  return { peer, created };
}

test("the next creator removes a dead one's draft, and no other file", async () => {
  const dir = tempDir();
  writeFileSync(`${dir}/.shmcache-draft-abcdef`, "release 1.0's, which holds no lock");
  await (await stoppedCreator(dir)).peer.kill();
  expect(draftsIn(dir)).toHaveLength(1);
  openCache({ dir });
  expect(readdirSync(dir).sort()).toEqual(['.shmcache-draft-abcdef', 'test.shmcache']);
});

test("it leaves a living one's", async () => {
  const dir = tempDir();
  const { peer, created } = await stoppedCreator(dir);
  openCache({ dir, lockTimeout: 0 });
  peer.resume();
  await created;
  expect(readdirSync(dir).sort()).toEqual(['slow.shmcache', 'test.shmcache']);
});

test('a creator who comes second replaces nothing, and leaves no draft', async () => {
  const dir = tempDir();
  const { peer, created } = await stoppedCreator(dir);
  ShmCache.create('slow', { dir, size: '2MiB', lockTimeout: 0 }).close();
  peer.resume();
  await expect(created).rejects.toMatchObject({ code: 'SEGMENT_EXISTS' });
  expect([draftsIn(dir), ShmCache.list({ dir })[0]?.size]).toEqual([[], 2 << 20]);
});
