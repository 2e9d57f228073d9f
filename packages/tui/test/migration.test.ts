// The monitor in a real terminal, while its segment changes shape under it.
import { ShmCache } from 'shmcache';
import { test } from 'vitest';
import { fillUntilFull } from '../../../test/support/full.js';
import { dirOf, openCache } from '../../../test/support/segments.js';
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
