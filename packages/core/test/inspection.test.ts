import { COUNTERS } from 'shmcache';
import { expect, test } from 'vitest';
import { attachTo, openVerifiedCache } from '../../../test/support/segments.js';

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

test('stats sums every handle, open or closed, and has every counter', () => {
  const cache = openVerifiedCache();
  const [open, closed] = [attachTo(cache), attachTo(cache)];
  for (const handle of [cache, open, closed]) {
    handle.set('k', 1);
    handle.getMany(['k', 'k', 'k', 'absent']);
    handle.peek('k');
    handle.has('absent');
  }
  closed.close();
  attachTo(cache).delete('k');
  const { hitRatio, entries, bytes, loadsInFlight, oldestLoadAge, format, ...counters } = cache.stats();
  expect({ hitRatio, entries }).toEqual({ hitRatio: 0.75, entries: 0 });
  expect({ loadsInFlight, oldestLoadAge, format }).toEqual({ loadsInFlight: 0, oldestLoadAge: 0, format: 2 });
  expect(counters).toMatchObject({ hits: 9, misses: 3, sets: 3, deletes: 1 });
  expect(Object.keys(counters)).toEqual(COUNTERS.map(({ name }) => name));
  expect(bytes.free).toBe(cache.geometry.zones * cache.geometry.zoneSize);
});

test('inspect agrees with stats, zone, chain and locate', () => {
  const cache = openVerifiedCache({ buckets: 5000 });
  for (let n = 0; n < 60_000; n++) {
    cache.set(`key${n}`, 'x'.repeat(n % 100));
    if (n % 3 === 0) cache.get(`key${n - 9}`);
    if (n % 10 === 0) cache.delete(`key${n - 5}`);
  }
  const { segment, stats, zones, buckets } = cache.inspect({ sampleBuckets: Infinity });
  expect(sum(segment.regions.map(({ bytes }) => bytes))).toBe(segment.size);
  expect(segment.evictionAge).toBeGreaterThanOrEqual(0);
  expect(sum(zones.map(({ liveBytes }) => liveBytes))).toBe(stats.bytes.live);
  expect(
    zones
      .filter(({ open }) => open)
      .map(({ queue }) => queue)
      .sort(),
  ).toEqual(['main', 'probation']);
  expect(zones.filter(({ oldest }) => oldest)).toHaveLength(2);

  expect([sum(buckets.histogram), buckets.entries.length]).toEqual([5000, stats.entries]);
  expect(sum(buckets.histogram.map((chains, length) => chains * length))).toBe(stats.entries);
  expect(cache.chain(buckets.longest[0].bucket).entries).toHaveLength(buckets.histogram.length - 1);
  expect(sum(cache.inspect({ sampleBuckets: 100 }).buckets.histogram)).toBe(100);

  const { bucket, zone } = cache.info('key59999');
  const located = cache.locate('key59999');
  const chunk = located.entries.find(({ key }) => key === 'key59999');
  expect(located).toMatchObject({ bucket, hash: expect.stringMatching(/^[0-9a-f]{16}$/) });
  expect(chunk).toMatchObject({ state: 'live', type: 'string', bytes: 99, zone });
  expect(cache.zone(zone).chunks).toContainEqual(chunk);
});

test('keys of one pattern spread as a uniform hash would spread them', () => {
  for (const keyOf of [
    (n) => `${n}`,
    (n) => `user:${String(n).padStart(15, '0')}`,
    (n) => `${n}`.padEnd(70, '-'),
  ]) {
    const cache = openVerifiedCache({ size: '8MiB', buckets: 30_000 });
    for (let n = 0; n < 30_000; n++) cache.set(keyOf(n), 0);
    const { histogram } = cache.inspect({ sampleBuckets: Infinity }).buckets;
    // At a load of 1, a share of 1/e is empty, with a standard deviation of 54 buckets here.
    expect(Math.abs(histogram[0] - 30_000 / Math.E)).toBeLessThan(400);
    expect(histogram.length).toBeLessThan(16);
  }
});

test('hot keys are found from the sampled gets, even in a regular loop', () => {
  const cache = openVerifiedCache();
  for (let n = 0; n < 100; n++) cache.set(`k${n}`, n);
  for (let n = 0; n < 20_000; n++) cache.get(n % 2 ? 'k0' : `k${(n >> 1) % 100}`);
  const [hottest] = attachTo(cache, { readOnly: true }).inspect().hotKeys;
  expect(hottest.key).toBe('k0');
  expect(Math.abs(hottest.share - 0.5)).toBeLessThan(0.25);
});

test('attachments and named locks say who they are', async () => {
  const cache = openVerifiedCache();
  const other = attachTo(cache);
  const held = cache.tryLock('busy');
  cache.tryLock('cached').release();
  const waiting = other.lock('busy');
  const { attachments, namedLocks } = attachTo(cache, { readOnly: true }).inspect();
  expect(attachments).toMatchObject([0, 1].map((slot) => ({ slot, pid: process.pid, alive: true })));
  expect(namedLocks.sort((a, b) => a.token - b.token)).toMatchObject([
    {
      name: 'busy',
      state: 'REVOKING',
      inUse: true,
      token: held.token,
      owner: { slot: 0 },
      queue: [{ slot: 1 }],
    },
    { name: 'cached', state: 'GRANTED', inUse: false, queue: [] },
  ]);
  held.release();
  await waiting;
});
