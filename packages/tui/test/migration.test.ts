// The monitor in a real terminal, while its segment changes shape under it.
import { ShmCache } from 'shmcache';
import { expect, test, vi } from 'vitest';
import { startCli, WAIT } from '../../../test/support/cli.js';
import { fillUntilFull } from '../../../test/support/full.js';
import { startPeer } from '../../../test/support/peers.js';
import { dirOf, openCache } from '../../../test/support/segments.js';
import { processState } from '../../../test/support/system.js';
import { openTerminal } from '../../../test/support/tmux.js';

test('follows its segment to fewer zones and buckets, and to more', async (context) => {
  const cache = openCache({ size: '32MiB' });
  const dir = dirOf(cache);
  for (let n = 0; n < 3000; n++) cache.set(`key:${n}`, n);
  const top = openTerminal(context, { dir, columns: 120, rows: 40 });
  top.run('shmcache top test --interval 100ms --view chains');
  await top.shows('32 MiB', 'load factor 0.01');
  top.press('Enter');
  await top.shows(/Chain \d+/);

  await ShmCache.migrate('test', { dir, size: '2MiB', buckets: 1000, zoneSize: '256KiB' });
  await top.shows(/\b2 MiB/);
  top.press('Escape');
  await top.shows('load factor 3.00');
  top.press('2');
  await top.shows('256 KiB each, s3fifo');

  await ShmCache.migrate('test', { dir, size: '8MiB', zoneSize: '64KiB', policy: 'none' });
  await top.shows('8 MiB', '64 KiB each, none', 'Healthy');
  fillUntilFull(cache);
  await top.shows(/PROBLEM.*full: \d+ writes refused/);
  top.press('q');
  await top.shows('[status 0]');
});

test('shows a migration and a recorder while they run, and notes format 1 until it is gone', async (context) => {
  const cache = openCache({ format: 1 });
  const dir = dirOf(cache);
  for (let n = 0; n < 500; n++) cache.set(`key:${n}`, n);
  const top = openTerminal(context, { dir });
  top.run('shmcache top test --interval 100ms');
  await top.shows(/Healthy: idle +Note: format 1 segment/);

  // A migration waits for the stopped holder of a named lock, which gives the time to stop the migrator.
  const obstacle = await startPeer(dir);
  await obstacle.run(({ cache, state }) => void (state.lock = cache.tryLock('job')));
  await obstacle.stop();
  const resize = startCli(['resize', 'test', '--size', '8MiB'], { dir });
  await vi.waitUntil(() => cache.inspect({ sampleBuckets: 1 }).migration, WAIT);
  resize.child.kill('SIGSTOP');
  await vi.waitUntil(() => processState(resize.child.pid!) === 'T', WAIT);
  obstacle.resume();
  await top.shows(
    new RegExp(`^Migrating: to 8 MiB, .* [▇·]+ \\d+% of \\d+ .* pid ${resize.child.pid}$`, 'm'),
  );
  resize.child.kill('SIGCONT');
  expect(await top.shows('test · 8 MiB', '500 entries', /^.*\n.*\n\[1 Overview/)).not.toContain('Note');

  const record = startCli(['record', 'test', '--sample', '25%'], { dir });
  await top.shows(`Recording: 25% of the keys, no call lost · pid ${record.child.pid}`);
  record.child.kill('SIGINT');
  await top.shows(/^.*\n.*\n\[1 Overview/);
  await Promise.all([resize.result, record.result]);
});
