import { setTimeout as sleep } from 'node:timers/promises';
import { formatPrometheus, type ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { startPeer } from '../../../test/support/peers.js';
import { attachTo, dirOf, openVerifiedCache } from '../../../test/support/segments.js';

const keysLoading = (cache: ShmCache) => cache.inspect({ sampleBuckets: 0 }).loads.map(({ key }) => key);

/** Returns what ends the load. */
function startLoad(cache: ShmCache, key: string) {
  let finish;
  const fetched = cache.fetch(key, () => new Promise((resolve) => (finish = resolve)));
  return () => (finish('loaded'), fetched);
}

test('loads are listed with their key, holder and age, the oldest first, until they end or die', async () => {
  const cache = openVerifiedCache();
  const reader = attachTo(cache, { readOnly: true });
  const peer = await startPeer(dirOf(cache));
  await peer.run(({ cache }) => void cache.fetch('hangs', () => new Promise(() => {})));
  await sleep(30);
  const finish = startLoad(cache, 'ours');
  const { loads, stats } = reader.inspect();
  expect(loads).toMatchObject([
    { key: 'hangs', holder: { pid: peer.pid } },
    { key: 'ours', holder: { pid: process.pid } },
  ]);
  expect(loads[0]!.age).toBeGreaterThanOrEqual(25);
  expect(stats.oldestLoadAge).toBeGreaterThanOrEqual(25);
  expect(formatPrometheus(reader)).toContain('shmcache_loads_in_flight{segment="test"} 2\n');
  await finish();
  expect(keysLoading(reader)).toEqual(['hangs']);
  await peer.kill();
  expect(reader.stats()).toMatchObject({ loadsInFlight: 0, oldestLoadAge: 0 });
});

test("a refresh is listed too, and dated from its own start, not from the key's last load", async () => {
  const cache = openVerifiedCache();
  await cache.fetch('key', () => 'old', { ttl: 1, staleTtl: 600_000 });
  await sleep(200);
  const startedAt = performance.now();
  await cache.fetch('key', () => new Promise(() => {}));
  const [load] = cache.inspect().loads;
  expect(load!.key).toBe('key');
  expect(load!.age).toBeLessThanOrEqual(performance.now() - startedAt + 2);
});

test('a hung load stays listed behind more loads than the table holds, which free their cells', async () => {
  const cache = openVerifiedCache();
  const finishHung = startLoad(cache, 'hung');
  await sleep(5);
  const finishers = Array.from({ length: 2000 }, (_, index) => startLoad(cache, `key${index}`));
  expect(keysLoading(cache)[0]).toBe('hung');
  expect(cache.stats().loadsInFlight).toBeGreaterThan(240);
  await Promise.all(finishers.map((finish) => finish()));
  const finishLast = startLoad(cache, 'last');
  expect(keysLoading(cache)).toEqual(['hung', 'last']);
  await Promise.all([finishHung(), finishLast()]);
});

test('failed loads and values that are too large are counted, once each', async () => {
  const cache = openVerifiedCache();
  const huge = 'x'.repeat(cache.limits.maxEntryBytes + 1);
  await expect(cache.fetch('a', () => Promise.reject(new Error('down')))).rejects.toThrow('down');
  await expect(cache.fetch('b', () => new Promise(() => {}), { loadTimeout: 5 })).rejects.toThrow(
    'took over',
  );
  await cache.fetch('c', () => huge, { onError() {} });
  for (const value of [huge, Buffer.from(huge), { huge }]) expect(() => cache.set('d', value)).toThrow();
  expect(cache.stats()).toMatchObject({ loadFailures: 2, loadTimeouts: 1, tooLarge: 4 });
});
