import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { startCli, WAIT } from '../support/cli.js';
import { startPeer } from '../support/peers.js';
import { processState } from '../support/system.js';
import { openTerminal } from '../support/tmux.js';
import { fixture } from './fixture.js';

function filled(options = {}) {
  const setup = fixture(options);
  for (let n = 0; n < 2000; n++) setup.cache.set(`key:${n}`, 'v'.repeat(1000));
  return setup;
}

/** A migration waits for the stopped holder of a named lock, for five seconds at most. */
async function startObstacle(dir: string) {
  const peer = await startPeer(dir);
  await peer.run(({ cache, state }) => void (state.lock = cache.tryLock('job')));
  await peer.stop();
  return peer;
}

test('every flag takes effect, and an open handle follows', async () => {
  const { cache, json } = filled({ format: 1 });
  const flags = '--size 8MiB --zone-size 64KiB --buckets 999 --lock-stripes 8 --policy none';
  const geometry = { size: 8 << 20, zoneSize: 65_536, buckets: 999, lockStripes: 8, policy: 'none' };
  expect(await json(`migrate test ${flags}`)).toMatchObject({
    ...geometry,
    format: 2,
    copied: 2000,
    dropped: 0,
  });
  expect([[...cache.keys()].length, cache.geometry]).toMatchObject([2000, geometry]);
  expect(await json('migrate test --format 1 --policy fifo')).toMatchObject({ size: 8 << 20, format: 1 });
});

test('resize says how many entries a smaller segment dropped', async () => {
  const { cache, cli } = filled();
  const { status, stdout, stderr } = await cli('resize test --size 1MiB');
  const { entries } = cache.stats();
  expect([status, stdout]).toEqual([0, '']);
  expect(stderr).toContain(`copied ${entries} entries and dropped ${(2000 - entries).toLocaleString('en')} `);
});

test.for([
  ['migrate tset', 3, 'SEGMENT_NOT_FOUND', 'Did you mean "test"?'],
  ['resize test --size 4KiB', 2, 'USAGE', '--size must be from 1 MiB'],
  ['resize test --lock-stripes 3', 2, 'USAGE', '--lock-stripes must be a power of two'],
  ['resize test --size 1MiB', 3, 'FULL', 'Nothing has changed'],
  ['migrate test --format 1', 3, 'FORMAT_TOO_OLD', 'another policy'],
  ['migrate test --format 1 --policy fifo', 3, 'FORMAT_TOO_OLD', 'entries with tags'],
] as const)('%s fails and changes nothing', async ([words, status, code, hint]) => {
  const { cache, cli } = filled({ policy: 'none' });
  cache.set('tagged', 1, { tags: ['t'] });
  const result = await cli(`${words} --json`);
  expect([result.status, JSON.parse(result.stdout).error]).toEqual([
    status,
    { code, message: expect.stringContaining(hint) },
  ]);
  expect(cache.stats()).toMatchObject({ entries: 2001, migrations: 0 });
});

test('inspect shows a migration that is under way, and who runs it', async () => {
  const { cache, cli, dir } = filled();
  const obstacle = await startObstacle(dir);
  const { child, result } = startCli(['resize', 'test', '--size', '8MiB'], { dir });
  await vi.waitUntil(() => cache.inspect({ sampleBuckets: 1 }).migration, WAIT);
  child.kill('SIGSTOP');
  await vi.waitUntil(() => processState(child.pid!) === 'T', WAIT);
  obstacle.resume();
  expect((await cli('inspect test')).stdout).toMatch(
    new RegExp(`^migration +to 8 MiB: .* by pid ${child.pid}`, 'm'),
  );
  child.kill('SIGCONT');
  expect((await result).status).toBe(0);
  expect((await cli('inspect test')).stdout).not.toMatch(/^migration/m);
});

test('a terminal shows progress, and Ctrl-C changes nothing', async (context) => {
  const { cache, dir } = filled();
  await startObstacle(dir);
  const shell = openTerminal(context, { dir });
  shell.run('shmcache resize test --size 8MiB');
  await shell.shows('Migrating to 8 MiB: ');
  shell.press('C-c');
  expect(await shell.shows('Interrupted. Nothing has changed.')).not.toContain('Migrating');
  expect(cache.stats()).toMatchObject({ entries: 2000, migrations: 0 });
  expect([cache.inspect().migration, readdirSync(dir)]).toEqual([undefined, ['test.shmcache']]);
});

test('both names are completed', async (context) => {
  const shell = openTerminal(context, { dir: fixture().dir, columns: 160 });
  shell.run('eval "$(shmcache completion bash)"');
  await shell.shows('[status 0]');
  shell.type('shmcache resi\tte\t--pol\tn\t; shmcache mig\tte\t--for\t');
  await shell.shows('$ shmcache resize test --policy none ; shmcache migrate test --format');
});
