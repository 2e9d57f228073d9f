// What a migration carries, with no other process at work. migrate-live.test.ts has those.
import { chmodSync, readdirSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { SerializedValue, ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { everyValue } from '../../../test/support/every-value.js';
import { attachTo, dirOf, openCache, openVerifiedCache, tempDir } from '../../../test/support/segments.js';
import { eventually } from '../../../test/support/waiting.js';

const MiB = 2 ** 20;
const HOUR = 3_600_000;
const VALUE = 'v'.repeat(100);
const range = (count) => Array.from({ length: count }, (_, n) => n);
const migrate = (cache, options = {}) => ShmCache.migrate('test', { dir: dirOf(cache), ...options });
const fill = (cache, count, prefix = 'key') =>
  range(count).forEach((n) => cache.set(`${prefix}:${n}`, VALUE));
const present = (cache, prefix) => [...cache.keys({ prefix })].length;
const contentsOf = (cache) =>
  Object.fromEntries(
    Array.from(cache.records(), ({ key, expiresAt, ...rest }) => [
      key,
      { ...rest, expires: expiresAt !== undefined },
    ]),
  );

async function expectNoChange(cache, migration, error) {
  const before = { inode: statSync(cache.path).ino, entries: cache.stats().entries };
  await expect(migration()).rejects.toMatchObject(error);
  expect({ inode: statSync(cache.path).ino, entries: cache.stats().entries }).toEqual(before);
  expect([readdirSync(dirOf(cache)), cache.inspect().migration]).toEqual([['test.shmcache'], undefined]);
}

describe.each([
  [1, 2],
  [2, 2],
  [2, 1],
  [1, 1],
])('from format %i to %i', (from, format) => {
  test('every value comes along with its lifetime, and the statistics too', async () => {
    const cache = openVerifiedCache({ format: from, size: '8MiB' });
    cache.setMany(Object.entries(everyValue()));
    cache.set('serialized', new SerializedValue(Buffer.from([1, 2])));
    cache.set(
      'rows',
      range(3000).map((id) => ({ id, at: new Date(id) })),
    );
    cache.set('expiring', 1, { ttl: HOUR, staleTtl: 5 });
    cache.set('stale', { old: true }, { ttl: -1, staleTtl: HOUR });
    cache.set('expired', 1, { ttl: -1 });
    fill(cache, 5000);
    cache.getMany(['key:1', 'absent']);
    const [contents, { id }, { expiresAt }, stats] = [
      contentsOf(cache),
      cache,
      cache.info('expiring'),
      cache.stats(),
    ];

    const result = await migrate(cache, { size: '16MiB', format });
    expect(result).toEqual({
      copied: Object.keys(contents).length + 1,
      dropped: 0,
      pauseMs: expect.any(Number),
    });
    const { hits, misses, sets } = stats;
    expect(cache.stats()).toMatchObject({ hits, misses, sets, evictions: 0, migrations: 1 });
    expect([cache.geometry.size, cache.format, cache.id]).toEqual([16 * MiB, format, id]);
    expect(contentsOf(attachTo(cache))).toEqual(contents);
    expect(Math.abs(cache.info('expiring').expiresAt - expiresAt)).toBeLessThan(50);
    expect(await cache.fetch('stale', () => 'new')).toEqual({ old: true });
    expect(readdirSync(dirOf(cache))).toEqual(['test.shmcache']);
  });
});

test('what is not named stays, or follows from the new size', async () => {
  const custom = { zoneSize: 64 * 1024, buckets: 999, lockStripes: 8 };
  const cache = openVerifiedCache({ format: 1, policy: 'fifo', ...custom });
  chmodSync(cache.path, 0o640);
  await migrate(cache);
  expect(cache.inspect().segment).toMatchObject({ format: 2, size: 4 * MiB, policy: 'fifo', ...custom });
  await migrate(cache, { size: '32MiB' });
  expect(cache.geometry).toEqual(openCache({ size: '32MiB', policy: 'fifo' }).geometry);
  expect(statSync(cache.path).mode & 0o777).toBe(0o640);

  const plain = openCache({ format: 1 });
  await migrate(plain);
  expect(plain.geometry).toEqual(openCache().geometry);
});

test('every kind of handle follows, with no warning, and its near cache too', async () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  const others = [attachTo(cache), attachTo(cache, { readOnly: true })];
  cache.set('k', { n: 1 });
  for (let n = 0; n < 10; n++) cache.get('k');
  for (const n of [2, 3]) {
    await migrate(cache, { size: 4 * n * MiB });
    others[0].set('k', { n });
    expect([cache, ...others].map((handle) => handle.get('k'))).toEqual([{ n }, { n }, { n }]);
  }
  expect(cache.stats()).toMatchObject({ hits: 14, migrations: 2 });
});

test('an iteration goes on, and gives each key once', async () => {
  const cache = openVerifiedCache();
  fill(cache, 5000);
  const seen: string[] = [];
  for (const key of cache.keys()) {
    if (seen.push(key) % 1200 === 0)
      await migrate(cache, { buckets: [77, 100_000, 1013, 5][seen.length / 1200 - 1] });
  }
  expect(seen.sort()).toEqual(
    range(5000)
      .map((n) => `key:${n}`)
      .sort(),
  );
});

test('no version comes back', async () => {
  const cache = openVerifiedCache({ lockStripes: 1 });
  const versions = range(50).map((n) => (cache.set('k', n), cache.info('k').version));
  await migrate(cache);
  expect(cache.compareAndSet('k', 'next', versions.at(-1))).toBe(true);
  for (const n of range(100)) expect(versions).not.toContain((cache.set('k', n), cache.info('k').version));
});

test.each(['2MiB', '64MiB'])('tags and their invalidations come along, to %s', async (size) => {
  const cache = openVerifiedCache({ size: '16MiB' });
  for (const tag of ['gone', 'stale', 'later', 'kept'])
    cache.set(tag, tag.repeat(30_000), { tags: [tag], staleTtl: HOUR });
  let endLoad;
  const load = cache.fetch('loading', () => new Promise((resolve) => (endLoad = resolve)), {
    tags: ['gone'],
  });
  cache.invalidateTags(['gone']);
  cache.invalidateTags(['stale'], { stale: true });
  await migrate(cache, { size });
  endLoad('old');
  await load;
  cache.invalidateTags(['later']);
  expect(Array.from(cache.records(), ({ key, tags }) => [key, tags])).toEqual([['kept', ['kept']]]);
  expect(await cache.fetch('stale', () => 'new')).toHaveLength(150_000);
});

test('a smaller table of invalidations costs no live entry', async () => {
  const cache = openVerifiedCache({ size: '64MiB', policy: 'none' });
  for (const n of range(1000)) cache.set(`k${n}`, n, { tags: [`user:${n}`] });
  cache.invalidateTags(range(900).map((n) => `other:${n}`));
  await migrate(cache, { size: '2MiB' });
  expect(present(cache, 'k')).toBe(1000);
});

test('objects come along when the new table has no room for their shapes', async () => {
  const cache = openVerifiedCache({ size: '64MiB' });
  const objects = range(300).map((n) => ({ [`name${n}`]: n, at: new Date(n) }));
  objects.forEach((object, n) => cache.set(`k${n}`, object, { tags: ['t'] }));
  expect(cache.inspect().shapes.count).toBe(300);
  await migrate(cache, { size: '2MiB' });
  expect(cache.inspect().shapes.count).toBeLessThan(300);
  expect(cache.getMany(range(300).map((n) => `k${n}`))).toEqual(objects);
  expect(cache.info('k299').tags).toEqual(['t']);
});

describe('a smaller segment', () => {
  test('keeps what is read, then the newest, and says how many went', async () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    fill(cache, 3000, 'hot');
    for (const key of cache.keys()) cache.get(key);
    fill(cache, 60_000, 'old');
    fill(cache, 5000, 'new');
    cache.set('too large', Buffer.alloc(MiB));
    const { copied, dropped } = await migrate(cache, { size: '4MiB' });
    expect([present(cache, 'hot'), present(cache, 'new'), copied + dropped]).toEqual([3000, 5000, 68_001]);
    const { entries, evictions, bytes } = cache.stats();
    expect([entries, evictions]).toEqual([copied, dropped]);
    expect(bytes.live / (bytes.total - bytes.overhead)).toBeGreaterThan(0.9);
  });

  test.each([
    ['too many entries', (cache) => fill(cache, 40_000)],
    ['too large a value', (cache) => cache.set('k', Buffer.alloc(MiB))],
  ])("refuses %s under the policy 'none'", async (_, write) => {
    const cache = openVerifiedCache({ size: '16MiB', policy: 'none' });
    write(cache);
    await expectNoChange(cache, () => migrate(cache, { size: '4MiB' }), { code: 'FULL' });
  });
});

describe('nothing changes', () => {
  test.each(['reserving', 'copying'])('when it is cancelled while %s', async (phase) => {
    const cache = openVerifiedCache();
    range(2000).forEach((n) => cache.set(`k${n}`, { n }));
    const controller = new AbortController();
    const onProgress = (progress) => progress.phase === phase && controller.abort(new Error('Enough.'));
    const options = { format: 1, signal: controller.signal, onProgress };
    await expectNoChange(cache, () => migrate(cache, options), { message: 'Enough.' });
    cache.set('after', { n: 1 });
    expect(cache.info('after').bytes).toBe(cache.info('k1').bytes);
  });

  test('when format 1 would lose tags', async () => {
    const cache = openVerifiedCache();
    cache.set('k', 1, { tags: ['a'] });
    await expectNoChange(cache, () => migrate(cache, { format: 1 }), { code: 'FORMAT_TOO_OLD' });
  });

  test.each([
    [{ size: '1KiB' }, 'RangeError'],
    [{ zoneSize: '2MiB' }, 'RangeError'],
    [{ sise: '8MiB' }, 'TypeError'],
    [{ format: 1, policy: 'none' }, 'ShmCacheError'],
  ])('for %j', async (options, name) => {
    const cache = openCache();
    await expectNoChange(cache, () => migrate(cache, options), { name });
  });

  test('where there is no segment', async () => {
    const dir = tempDir();
    await expect(ShmCache.migrate('test', { dir })).rejects.toMatchObject({ code: 'SEGMENT_NOT_FOUND' });
    expect(readdirSync(dir)).toEqual([]);
  });
});

test('a segment that is destroyed meanwhile stays so', async () => {
  const dir = dirOf(openCache());
  const onProgress = () => ShmCache.destroy('test', { dir });
  await expect(ShmCache.migrate('test', { dir, onProgress })).rejects.toMatchObject({ code: 'SEGMENT_GONE' });
  expect(readdirSync(dir)).toEqual([]);
});

describe('named locks', () => {
  test('stay held, pass on to those who waited, and their tokens keep rising', async () => {
    const cache = openVerifiedCache();
    const other = attachTo(cache);
    const held = cache.tryLock('job');
    cache.tryLock('idle').release();
    const waiting = other.lock('job');
    for (const size of ['64MiB', '2MiB']) await migrate(cache, { size });
    expect([attachTo(cache).tryLock('job'), held.signal.aborted]).toEqual([undefined, false]);
    expect(other.tryLock('idle').previousHolderDied).toBe(false);
    held.release();
    expect(await waiting).toMatchObject({
      previousHolderDied: false,
      token: expect.toSatisfy((token) => token > held.token),
    });
  });

  test('still tell of a holder that died', async () => {
    const cache = openVerifiedCache();
    const doomed = attachTo(cache);
    doomed.tryLock('job');
    doomed.close();
    await migrate(cache);
    expect(cache.tryLock('job').previousHolderDied).toBe(true);
  });
});

describe('open with migrate: true', () => {
  test('uses the segment as it is, and migrates it once for all', async () => {
    const cache = openVerifiedCache({ format: 1 });
    fill(cache, 1000);
    const handles = range(3).map(() => openCache({ dir: dirOf(cache), size: '8MiB', migrate: true }));
    expect(handles[0].geometry.size).toBe(4 * MiB);
    await eventually(() =>
      expect(handles.map(({ geometry }) => geometry.size)).toEqual([8 * MiB, 8 * MiB, 8 * MiB]),
    );
    await sleep(200);
    expect([cache.stats(), cache.format]).toMatchObject([{ migrations: 1, entries: 1000 }, 1]);
  });

  test('warns when it cannot, and goes on with the segment as it is', async () => {
    const cache = openVerifiedCache({ size: '8MiB', policy: 'none' });
    fill(cache, 30_000);
    const warning = new Promise((resolve) => process.once('warning', resolve));
    const handle = openCache({ dir: dirOf(cache), size: '2MiB', migrate: true });
    expect(await warning).toMatchObject({ code: 'SHMCACHE_MIGRATION_FAILED' });
    expect(present(handle, '')).toBe(30_000);
  });
});
