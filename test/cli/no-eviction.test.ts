import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { fixture } from './fixture.js';

test('a write to a full segment fails, names the way out, and is counted', async () => {
  const { cache, cli, json } = fixture({ size: '1MiB', policy: 'none' });
  fillUntilFull(cache);
  expect(await cli('set test another-key value')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/^shmcache: .* is full.*shmcache resize test --size.*\n$/),
  });
  expect(await json('incr test another-key')).toMatchObject({ error: { code: 'FULL' } });
  expect((await cli('inspect test')).stdout).toContain(
    `never evicts; ${cache.stats().refusals} writes refused`,
  );
});

test('restore keeps the policy, stops where it is full, and finishes after a resize', async () => {
  const { cache, cli, json } = fixture({ policy: 'none' });
  for (let n = 0; n < 2000; n++) cache.set(`key:${n}`, 'v'.repeat(1000));
  const { stdout: input } = await cli('dump test');

  const { status, stdout } = await cli('restore copy --size 1MiB --skip-invalid --json', { input });
  const { entries, evictions } = await json('stats copy');
  expect([status, evictions, JSON.parse(stdout).error.code]).toEqual([3, 0, 'FULL']);
  expect(stdout).toMatch(
    new RegExp(`Line ${entries + 2} .*shmcache resize copy.* ${entries} entries had been restored`),
  );

  await cli('resize copy --size 4MiB');
  expect(await json('restore copy', { input })).toMatchObject({ restored: 2000, lost: 0 });
});

test('create takes the policy, except in format 1', async () => {
  const { json } = fixture();
  expect(await json('create a --size 1MiB --policy none')).toMatchObject({ policy: 'none' });
  expect(await json('create b --policy none --format 1')).toMatchObject({
    error: { code: 'FORMAT_TOO_OLD' },
  });
});

test('stress and replay count the writes that are refused, and go on', async () => {
  const { dir, json } = fixture();
  const keys = Array.from({ length: 3000 }, (_, n) => `key:${n}\n`).join('');
  writeFileSync(`${dir}/trace`, keys + keys);
  const flags = '--policy none --size 1MiB --value-size 1000';

  const stress = await json(`stress --trace trace --workers 1 ${flags}`);
  expect(stress).toMatchObject({ requests: 6000, evictions: 0, badValues: 0, verified: true });
  // What was stored in the first round hits in the second, and every other set is refused.
  expect(stress.hits).toBeGreaterThan(500);
  expect(stress.refusals).toBe(6000 - 2 * stress.hits);

  const [replay] = (await json(`replay trace ${flags}`)).results;
  expect(replay).toMatchObject({ policy: 'none', evictions: 0, refusals: 6000 - 2 * replay.peakEntries });
});
