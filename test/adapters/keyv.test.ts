import { execFileSync } from 'node:child_process';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import { createCache } from 'cache-manager';
import { Keyv } from 'keyv';
import type { ShmCache } from 'shmcache';
import { KeyvShm } from 'shmcache/keyv';
import * as vitest from 'vitest';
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

test("a value that is too large is Keyv's error, and the old one stays", async () => {
  const keyv = open('a');
  const errors: unknown[] = [];
  keyv.on('error', (error) => errors.push(error));
  await keyv.set('k', 'old');
  expect(await keyv.set('k', 'x'.repeat(cache.limits.maxEntryBytes))).toBe(false);
  expect(errors).toMatchObject([{ code: 'VALUE_TOO_LARGE' }]);
  expect(await keyv.get('k')).toBe('old');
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
