// An upgrade to a newer format, and a rollback, beside a release whose handles cannot follow a migration.
import { readdirSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { contentsOf } from '../compatibility/contents.js';
import { runCli } from '../support/cli.js';
import { everyValue } from '../support/every-value.js';
import { startBarePeer, startPeer } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { openWith } from './support/handles.js';
import { releases } from './support/releases.js';

const refusalBy = (pid: number) => ({
  code: 'SEGMENT_IN_USE',
  message: expect.stringContaining(`pid ${pid} `),
});

describe.each(releases.filter(({ format }) => format === 1))('release $version', ({ released }) => {
  const { library } = released;

  test('its handle refuses a migration, by pid, and goes on', async () => {
    const dir = tempDir();
    const old = await startPeer(dir, { library, size: '4MiB' });
    await old.run(({ cache }) => cache.increment('count'));

    const { status, stdout } = await runCli(['migrate', 'test', '--json'], { dir });
    expect([status, JSON.parse(stdout).error]).toEqual([3, refusalBy(old.pid)]);
    expect(await old.run(({ cache }) => cache.increment('count'))).toBe(2);
    expect(readdirSync(dir)).toEqual(['test.shmcache']);
  });

  test('so does one that attaches, writes and leaves in the middle of it', async () => {
    const dir = tempDir();
    const cache = openCache({ dir, size: '128MiB', format: 1 });
    for (let n = 0; n < 1_000_000; n++) cache.set(`key:${n}`, n);
    const [old, migrator] = [startBarePeer({ library }), await startPeer(dir)];
    await old.ready;

    // It pauses between two steps of the copy, where it holds no lock.
    const migration = migrator.run(({ ShmCache, fs }, dir) => {
      const onProgress = ({ phase, entriesSeen }) => {
        if (phase !== 'copying' || entriesSeen === 0) return;
        fs.writeFileSync(`${dir}/paused`, '');
        while (!fs.existsSync(`${dir}/go-on`));
      };
      return ShmCache.migrate('test', { dir, onProgress });
    }, dir);
    await eventually(() => expect(readdirSync(dir)).toContain('paused'));
    // The first in the order of copying, so it has been copied already.
    const [key] = cache.keys();
    await old.open({ dir });
    await old.run(
      ({ cache, fs }, key, dir) => {
        cache.set(key, 'changed');
        cache.close();
        fs.writeFileSync(`${dir}/go-on`, '');
      },
      key,
      dir,
    );

    await expect(migration).rejects.toMatchObject(refusalBy(old.pid));
    expect([cache.format, cache.get(key)]).toEqual([1, 'changed']);
    await ShmCache.migrate('test', { dir });
    expect([cache.format, cache.get(key)]).toEqual([2, 'changed']);
  });

  test.for(['end', 'kill'] as const)('with migrate: true, the upgrade waits for its %s', async (ending) => {
    const dir = tempDir();
    const old = await startPeer(dir, { library, size: '4MiB' });
    const worker = await startPeer(dir, { size: '4MiB', policy: 'none', migrate: true });
    await eventually(async () =>
      expect(await worker.run(({ warnings }) => warnings)).toEqual(['SHMCACHE_MIGRATION_FAILED']),
    );
    for (const peer of [old, worker, old]) await peer.run(({ cache }) => cache.increment('count'));
    expect(await worker.run(({ cache }) => cache.format)).toBe(1);

    await old[ending]();
    await eventually(async () => expect(await worker.run(({ cache }) => cache.format)).toBe(2));
    expect(await worker.run(({ cache }) => [cache.get('count'), cache.geometry.policy])).toEqual([3, 'none']);
  });

  test('it opens a segment whole after a rollback with --format 1', async () => {
    const dir = tempDir();
    const cache = openCache({ dir, policy: 'none' });
    cache.setMany(Object.entries(everyValue()));
    for (let n = 0; n < 100; n++) cache.set(`user:${n}`, { id: n, seen: new Date(n) }, { ttl: 3_600_000 });
    cache.increment('count', 41);
    const expected = contentsOf(cache).map((entry) => ({
      ...entry,
      expiresAt: entry.expiresAt && expect.closeTo(entry.expiresAt, -3),
    }));
    await expect(openWith(released, { dir })).rejects.toMatchObject({ code: 'FORMAT_TOO_NEW' });

    const rollback = await runCli(['migrate', 'test', '--format', '1', '--policy', 's3fifo'], { dir });
    expect(rollback.status, rollback.stderr).toBe(0);
    const old = await openWith(released, { dir });
    expect(contentsOf(old)).toEqual(expected);
    expect([old.increment('count'), cache.increment('count')]).toEqual([42, 43]);
    for (let n = 0; n < 10_000; n++) old.set(`more:${n}`, 'x'.repeat(1000));
    expect(old.verify().problems).toEqual([]);
  });
});
