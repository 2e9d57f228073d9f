import { execFileSync } from 'node:child_process';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import { createCache } from 'cache-manager';
import { Keyv } from 'keyv';
import type { ShmCache } from 'shmcache';
import { KeyvShm } from 'shmcache/keyv';
import * as vitest from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { nodePath } from '../support/node-versions.js';
import { openCache, tempDir } from '../support/segments.js';
import { projectPath } from './support/processes.js';

const { beforeEach, describe, expect, test } = vitest;

let cache: ShmCache;
beforeEach(() => void (cache = openCache()));
const open = (namespace?: string) => new Keyv({ store: new KeyvShm(cache), namespace });

describe("Keyv's own suite", () => {
  keyvTestSuite(vitest, Keyv, () => new KeyvShm(cache));
  keyvIteratorTests(vitest, Keyv, () => new KeyvShm(cache));
});

test.each([true, false])('namespaces clear separately (useKeyPrefix: %s)', async (useKeyPrefix) => {
  const namespaces = ['a', 'a:b', 'a%3Ab', 'ab', undefined];
  const stores = namespaces.map(
    (namespace) => new Keyv({ store: new KeyvShm(cache), namespace, useKeyPrefix }),
  );
  cache.set('own', 1);
  for (const cleared of stores) {
    await Promise.all(stores.map((keyv, index) => keyv.set('k', index)));
    await cleared.clear();
    const values = await Promise.all(stores.map((keyv) => keyv.get('k')));
    expect(values).toEqual(stores.map((keyv, index) => (keyv === cleared ? undefined : index)));
  }
  expect(cache.get('own')).toBe(1);
});

test('a TTL reaches the segment, which can then free the entry', async () => {
  await new Keyv({ store: new KeyvShm(cache, { prefix: 'app:' }) }).set('k', 1, 60_000);
  const [key] = cache.keys({ prefix: 'app:' });
  expect(cache.info(key!)?.ttl).toBeGreaterThan(0);
  expect(cache.info(key!)?.ttl).toBeLessThanOrEqual(60_001);
});

test("a value that is too large is Keyv's error, and the old one goes", async () => {
  const keyv = open('a');
  const errors: unknown[] = [];
  keyv.on('error', (error) => errors.push(error));
  await keyv.set('k', 'old');
  expect(await keyv.set('k', 'x'.repeat(cache.limits.maxEntryBytes))).toBe(false);
  expect(errors).toMatchObject([{ code: 'VALUE_TOO_LARGE' }]);
  expect(await keyv.get('k')).toBeUndefined();
});

test.each([
  ['is too large', 1 << 20, undefined],
  ['finds no room', 2000, undefined],
  ['has a TTL that is no duration', 1, 'an hour'],
])('cache-manager does not serve the old value after an overwrite that %s', async (_, length, ttl) => {
  cache = openCache({ size: '1MiB', policy: 'none' });
  const pages = createCache({ stores: [open('pages')] });
  await pages.set('k', 'old');
  fillUntilFull(cache);
  expect(await pages.get('k')).toBe('old');
  await pages.set('k', 'x'.repeat(length), ttl as never);
  expect(await pages.get('k')).toBeUndefined();
});

test('a TTL may be a string of digits', async () => {
  cache = openCache({ ttl: 7_200_000 });
  const pages = createCache({ stores: [open('a')], ttl: '60000' as never });
  await pages.set('default', 1);
  await pages.set('own', 2, '600000' as never);
  await pages.set('zero', 3, 0);
  await pages.set('zero as text', 4, '0' as never);
  const keys = ['default', 'own', 'zero', 'zero as text'];
  expect(await pages.mget(keys)).toEqual([1, 2, 3, 4]);
  expect(keys.map((key) => Math.round(cache.info(`keyv:a:a:${key}`)!.ttl! / 60_000))).toEqual([
    1, 10, 120, 120,
  ]);
});

test('a key of any length works in every call', async () => {
  const [keyv, other] = [open('a'), open('b')];
  const keys = ['short', ...['a', 'b'].map((end) => '€'.repeat(2000) + end), 'k'.repeat(100_000)];
  for (const [index, key] of keys.entries()) expect(await keyv.set(key, index)).toBe(true);
  await other.set(keys[1], 'other');
  expect(await keyv.getMany([...keys, 'm'.repeat(5000)])).toEqual([0, 1, 2, 3, undefined]);
  expect([await keyv.get(keys[1]), await keyv.has(keys[1])]).toEqual([1, true]);
  expect([await keyv.delete(keys[1]), await keyv.has(keys[1])]).toEqual([true, false]);

  const listed = new Map();
  for await (const [key, value] of keyv.iterator!(undefined)) listed.set(key, value);
  expect(listed).toEqual(new Map([0, 2, 3].map((index) => [keys[index], index])));
  await keyv.clear();
  expect([cache.stats().entries, await other.get(keys[1])]).toEqual([1, 'other']);
});

test('a value of several zones goes through Keyv and cache-manager', async () => {
  const page = 'é€'.repeat(cache.geometry.zoneSize);
  await open('a').set('page', page);
  expect(await open('a').get('page')).toBe(page);
  await createCache({ stores: [open('b')] }).wrap('page', () => ({ page }), 60_000);
  expect(await createCache({ stores: [open('b')] }).get('page')).toEqual({ page });
  expect(cache.stats().entries).toBe(2);
});

test('disconnecting leaves the cache open for its other users', async () => {
  await open('a').disconnect();
  expect(await open('b').set('k', 1)).toBe(true);
});

test('works under cache-manager', async () => {
  const [first, second] = [createCache({ stores: [open('app')] }), createCache({ stores: [open('app')] })];
  expect(await first.wrap('k', () => ({ n: 1 }), 60_000)).toEqual({ n: 1 });
  expect(await second.wrap('k', () => ({ n: 2 }))).toEqual({ n: 1 });
  expect(await second.ttl('k')).toBeGreaterThan(Date.now());

  await first.mset([0, '', false].map((value, index) => ({ key: `${index}`, value })));
  expect(await second.mget(['0', '1', '2', '3'])).toEqual([0, '', false, undefined]);
  await second.mdel(['0', '1']);
  expect(await first.mget(['0', '1', '2'])).toEqual([undefined, undefined, false]);
  await first.clear();
  expect([...cache.keys()]).toEqual([]);
});

test('works under Keyv 6 on Node.js 24', (context) => {
  const args = [projectPath('test/adapters/support/keyv6.js'), tempDir()];
  expect(execFileSync(nodePath(context, 24), args, { encoding: 'utf8' })).toBe('passed\n');
});
