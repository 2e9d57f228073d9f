import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startCli } from '../support/cli.js';
import { openCache } from '../support/segments.js';
import { fixture } from './fixture.js';

test('set and incr take tags, and invalidate removes their entries', async () => {
  const { cache, cli, json } = fixture();
  await cli('set test --tag a,b page text --tag c');
  await cli('incr test count --tag d');
  await cli('set test other text --tag e --if-absent');
  expect(['page', 'count', 'other'].map((key) => cache.info(key)?.tags)).toEqual([
    ['a,b', 'c'],
    ['d'],
    ['e'],
  ]);

  expect(await json('invalidate test c d d unused')).toEqual({ tags: ['c', 'd', 'unused'], stale: false });
  expect([...cache.keys()]).toEqual(['other']);
});

test('after invalidate --stale, fetch serves the old value while it refreshes', async () => {
  const { cache, cli } = fixture();
  cache.set('page', 'old', { tags: ['t'], staleTtl: 600_000 });
  expect(await cli('invalidate test t --stale')).toMatchObject({ status: 0, stdout: '' });
  expect([cache.get('page'), await cache.fetch('page', () => 'new')]).toEqual([undefined, 'old']);
});

test('get, keys and inspect show tags, escaped', async () => {
  const { cache, cli, json } = fixture();
  const tags = ['pages', '\x1b[2J'];
  cache.set('k', 'v', { tags });
  cache.invalidateTags(['another']);
  expect(await json('get test k')).toEqual({ key: 'k', value: 'v', tags });
  expect(await json('keys test --long')).toMatchObject([{ tags }]);
  expect(await json('inspect test --key k')).toMatchObject({ tags });
  for (const words of ['keys test --long', 'inspect test --key k'])
    expect((await cli(words)).stdout).toContain('"pages", "\\x1b[2J"');
  expect((await cli('inspect test')).stdout).toMatch(
    /^tags +1 invalidation remembered, room for 448, 0 forgotten$/m,
  );
});

test.for(['set test k v --tag t', 'incr test k --tag t', 'invalidate test t'])(
  'in format 1, %s names the way out',
  async (words) => {
    const { cache, cli } = fixture({ format: 1 });
    const { status, stdout } = await cli(`${words} --json`);
    expect([status, JSON.parse(stdout).error]).toEqual([
      3,
      { code: 'FORMAT_TOO_OLD', message: expect.stringContaining('shmcache migrate test') },
    ]);
    expect(cache.has('k')).toBe(false);
  },
);

describe('dump and restore', () => {
  const linesOf = (...entries: object[]) => entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');

  test('keep tags, and a stale period without an expiry', async () => {
    const { cache, cli } = fixture({ size: '32MiB' });
    cache.set('page', { a: 1 }, { tags: ['', '\ud800', '日本'], staleTtl: 600_000 });
    // A long value is written in pieces, between quotes that an empty tag or this key could be taken for.
    cache.set('"value":""', 'x'.repeat(3_000_000), { tags: ['t', ''] });
    const { stdout: input } = await cli('dump test');
    const copy = fixture({ size: '32MiB' });
    expect((await copy.cli('restore test', { input })).status).toBe(0);
    for (const record of cache.records()) expect(copy.cache.record(record.key)).toEqual(record);

    copy.cache.invalidateTags(['日本'], { stale: true });
    expect(await copy.cache.fetch('page', () => 'new')).toEqual({ a: 1 });
  });

  test('keep tags that are first stored while the dump runs', async () => {
    const { cache, dir } = fixture({ size: '32MiB' });
    for (let n = 0; n < 10_000; n++) cache.set(`key:${n}`, 'v'.repeat(500));
    const { child, result } = startCli(['dump', 'test'], { dir });
    // Nothing drains its pipe until this process is back in its event loop.
    await once(child.stdout, 'data');
    const last = [...cache.keys()].at(-1)!;
    cache.set(last, 'late', { tags: ['t'] });
    const { stdout: input } = await result;
    expect(input.match(/"version":\d/g)).toEqual(['"version":1', '"version":2']);

    const copy = fixture({ size: '32MiB' });
    expect(await copy.json('restore test', { input })).toMatchObject({ restored: 10_000, complete: true });
    expect(copy.cache.info(last)?.tags).toEqual(['t']);
  });

  test('refuse tags in format 1 before changing anything, or skip their entries on request', async () => {
    const { cache, dir, json } = fixture({ format: 1 });
    const input = linesOf({ key: 'plain', value: 1 }, { key: 'tagged', value: 2, tags: ['t'] });
    const error = { code: 'FORMAT_TOO_OLD', line: 2, message: expect.stringContaining('shmcache migrate') };
    expect(await json('restore test', { input })).toEqual({ error });
    expect(await json('restore other --format 1', { input })).toEqual({ error });
    expect([[...cache.keys()], readdirSync(dir)]).toEqual([[], ['test.shmcache']]);

    expect(await json('restore test --skip-invalid', { input })).toMatchObject({ restored: 1, invalid: 1 });
    expect([...cache.keys()]).toEqual(['plain']);
  });

  test('refuse, before changing anything, exactly the tags that a zone has no room for', async () => {
    const { cache, json } = fixture({ zoneSize: '8KiB' });
    const [fitting, tooLong] = ['t'.repeat(4006), 't'.repeat(4007)];
    expect(() => openCache({ zoneSize: '8KiB' }).set('k', 1, { tags: [tooLong] })).toThrow(/tags take/);
    const inputWith = (tag: string) =>
      linesOf({ key: 'plain', value: 1 }, { key: 'k', value: 1, tags: [tag] });
    expect(await json('restore test', { input: inputWith(tooLong) })).toMatchObject({
      error: { line: 2, message: expect.stringContaining('--zone-size') },
    });
    expect(cache.stats().entries).toBe(0);
    expect(await json('restore test', { input: inputWith(fitting) })).toMatchObject({ restored: 2 });
  });
});
