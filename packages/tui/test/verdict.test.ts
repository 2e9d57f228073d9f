// Each trouble is brought about in a real segment. The verdict must name it, and a metric must show it.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatPrometheus, ShmCache, type Stats } from 'shmcache';
import { expect, onTestFinished, test } from 'vitest';
import { SegmentFollower } from '../../../dist/tui/sample/follower.js';
import { runCli } from '../../../test/support/cli.js';
import { fillUntilFull } from '../../../test/support/full.js';
import { never, outcomesOf, times } from '../../../test/support/loaders.js';
import { startPeer } from '../../../test/support/peers.js';
import { dirOf, openCache } from '../../../test/support/segments.js';

function watched(options = {}) {
  const cache = openCache(options);
  const dir = dirOf(cache);
  const follower = new SegmentFollower('test', { dir });
  onTestFinished(() => follower.close());
  expect(follower.snapshot.findings[0]?.level).toBe('ok');
  return { cache, dir, findings: () => follower.sample('').findings };
}

const finding = (level: string, summary: RegExp, advice: RegExp) => ({
  level,
  summary: expect.stringMatching(summary),
  advice: expect.stringMatching(advice),
});

function metric(cache: ShmCache, name: string, text = formatPrometheus(cache)) {
  return Number(new RegExp(`^shmcache_${name}\\{segment="test"\\} (.+)$`, 'm').exec(text)?.[1]);
}

function expectCounted(cache: ShmCache, counter: keyof Stats, name: string) {
  expect(cache.stats()[counter]).toBeGreaterThan(0);
  expect(metric(cache, name)).toBe(cache.stats()[counter]);
}

test('a load that hangs, until its key is deleted', async () => {
  const { cache, dir, findings } = watched();
  const peer = await startPeer(dir);
  await peer.run(({ cache }) => void cache.fetch('report:7', () => new Promise(() => {})));
  await sleep(10_050);
  const summary = new RegExp(`^a load has hung for \\S+ in pid ${peer.pid}: "report:7"$`);
  expect(findings()).toEqual([finding('warning', summary, /loadTimeout.*delete the key/)]);
  expect(cache.stats().oldestLoadAge).toBeGreaterThanOrEqual(10_000);
  const { stdout } = await runCli(['stats', 'test', '--format', 'prometheus'], { dir });
  expect(metric(cache, 'oldest_load_age_seconds', stdout)).toBeGreaterThanOrEqual(10);
  expect(metric(cache, 'loads_in_flight', stdout)).toBe(1);
  cache.delete('report:7');
  expect(findings()).toMatchObject([{ level: 'ok' }]);
});

test('loads that keep failing, but not one that fails', async () => {
  const { cache, findings } = watched();
  const fail = () => outcomesOf([cache.fetch('key', () => Promise.reject(new Error('down')))]);
  await fail();
  expect(findings()).toMatchObject([{ level: 'ok' }]);
  await fail();
  await outcomesOf([cache.fetch('key', never, { loadTimeout: 1 })]);
  expect(findings()).toEqual([
    finding('warning', /^loads keep failing: \d failures? .*, 1 by timeout$/, /onError/),
  ]);
  expectCounted(cache, 'loadFailures', 'load_failures_total');
  expectCounted(cache, 'loadTimeouts', 'load_timeouts_total');
});

test('writes refused as FULL', () => {
  const { cache, findings } = watched({ size: '1MiB', policy: 'none' });
  fillUntilFull(cache);
  expect(findings()).toEqual([
    finding('problem', /^the segment is full: 2 writes refused/, /shmcache resize/),
  ]);
  expectCounted(cache, 'refusals', 'refusals_total');
});

test.for([
  [2, /512 KiB.*shmcache resize/],
  [1, /shmcache migrate/],
] as const)('a write refused as too large, in format %i', ([format, advice]) => {
  const { cache, findings } = watched({ format });
  expect(() => cache.set('key', Buffer.alloc(1 << 20))).toThrow(
    expect.objectContaining({ code: 'VALUE_TOO_LARGE' }),
  );
  expect(findings()[0]).toEqual(finding('warning', /^1 write refused as too large/, advice));
  expectCounted(cache, 'tooLarge', 'too_large_total');
});

test('a tag table that overflows', () => {
  const { cache, findings } = watched();
  cache.set('key', 1, { tags: ['tag'] });
  for (let n = 0; n < 2 * cache.inspect({ sampleBuckets: 0 }).tags.capacity; n++)
    cache.invalidateTags([`tag:${n}`]);
  expect(findings()).toEqual([finding('warning', /^the tag table overflows/, /shmcache resize/)]);
  expectCounted(cache, 'tagOverflows', 'tag_overflows_total');
});

test('a shape table that overflows, for a monitor that starts later too, until a resize', async () => {
  const { cache, dir } = watched();
  for (let shape = 0; shape < 1000 && cache.stats().shapeOverflows === 0; shape++) {
    const value = Object.fromEntries(
      times(10, (field) => [`a_long_name_of_field_${field}_in_shape_${shape}`, 1]),
    );
    for (let use = 0; use < 4096; use++) cache.set('key', value);
  }
  const follower = new SegmentFollower('test', { dir });
  onTestFinished(() => follower.close());
  expect(follower.snapshot.findings).toEqual([
    finding('warning', /^the shape table overflows/, /shmcache resize/),
  ]);
  expectCounted(cache, 'shapeOverflows', 'shape_overflows_total');
  await ShmCache.migrate('test', { dir, size: '16MiB' });
  expect(follower.sample('').findings).toMatchObject([{ level: 'ok' }]);
});

test('a format 1 segment is healthy, with a note until it is migrated', async () => {
  const { cache, dir, findings } = watched({ format: 1 });
  expect(findings()).toMatchObject([{ level: 'ok' }, finding('note', /format 1/, /"shmcache migrate test"/)]);
  expect([cache.stats().format, metric(cache, 'format')]).toEqual([1, 1]);
  await ShmCache.migrate('test', { dir });
  expect(findings()).toMatchObject([{ level: 'ok' }]);
  expect([cache.stats().format, metric(cache, 'format')]).toEqual([2, 2]);
});

test('entries that are evicted unread', () => {
  const { cache, findings } = watched({ size: '1MiB' });
  for (let n = 0; n < 3000; n++) cache.set(`key:${n}`, 'x'.repeat(1000));
  expect(findings()).toEqual([
    finding('warning', /^evicting unread entries/, /shmcache record test .*shmcache resize/),
  ]);
  expectCounted(cache, 'unreadEvictions', 'unread_evictions_total');
});
