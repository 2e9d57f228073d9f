// test/install/runners.test.ts runs shmcache/testing under each test runner.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { ShmCache } from 'shmcache';
import { isolateCaches } from 'shmcache/testing';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { runCli } from '../../../test/support/cli.js';
import { dirOf, openCache } from '../../../test/support/segments.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  isolateCaches().restore();
});

const open = (options = {}) => ShmCache.open('app', { size: '1MiB', ...options });

test('segments that name no directory live in the private one', () => {
  vi.stubEnv('SHMCACHE_DIR', dirOf(openCache()));
  const { dir } = isolateCaches();
  expect(dirOf(open())).toBe(dir);
  expect(ShmCache.list().map(({ name }) => name)).toEqual(['app']);
  expect(ShmCache.destroy('test')).toBe(false);
});

test('a handle that was open before keeps the real clock, and stays open', () => {
  const cache = openCache();
  const { restore, reset } = isolateCaches();
  vi.useFakeTimers();
  cache.set('k', 'v', { ttl: 60_000 });
  vi.advanceTimersByTime(120_000);
  reset();
  restore();
  expect(cache.get('k')).toBe('v');
});

test('a directory that the app names is not reached', () => {
  const real = openCache();
  real.set('k', 'real');
  const { reset } = isolateCaches();
  const cache = openCache({ dir: dirOf(real) });
  expect(cache.add('k', 'isolated')).toBe(true);
  reset();
  expect([cache.get('k'), real.get('k')]).toEqual([undefined, 'real']);
});

test('a child process that is given the directory shares its entries', async () => {
  const { dir } = isolateCaches();
  const cache = open();
  cache.set('parent', 'from the test', { ttl: 60_000 });
  expect(await runCli(['get', 'app', 'parent'], { dir })).toMatchObject({ stdout: 'from the test' });
  await runCli(['set', 'app', 'child', 'from the child', '--ttl', '1m'], { dir });
  expect(cache.get('child')).toBe('from the child');
});

test.each([{}, { format: 1 }, { nearCache: { max: 10 } }])(
  'fake timers expire entries with %j',
  (options) => {
    isolateCaches();
    const cache = open(options);
    // To and fro across more time in all than the engine's clock holds.
    for (const now of [0, Date.now(), 0, Date.now(), 0, Date.UTC(2090, 0)]) {
      vi.useFakeTimers({ now });
      cache.set('k', { now }, { ttl: 1000 });
      vi.advanceTimersByTime(999);
      expect([cache.get('k'), cache.get('k')]).toEqual([{ now }, { now }]);
      vi.advanceTimersByTime(1);
      expect(cache.get('k')).toBeUndefined();
      vi.useRealTimers();
    }
    expect(cache.verify().problems).toEqual([]);
  },
);

test('reset empties every segment, and leaves its handles open', () => {
  const { reset } = isolateCaches();
  const caches = [open({ nearCache: { max: 10 } }), ShmCache.create('other', { size: '1MiB' })];
  for (const cache of caches) cache.set('k', { id: 1 });
  for (const cache of caches) expect(cache.get('k')).toEqual({ id: 1 });
  reset();
  for (const cache of caches) expect(cache.get('k')).toBeUndefined();
});

test('restore closes and removes, once', () => {
  const outside = dirOf(openCache());
  vi.stubEnv('SHMCACHE_DIR', outside);
  const first = isolateCaches();
  expect(isolateCaches()).toBe(first);
  const cache = open();
  first.restore();
  expect(() => cache.get('k')).toThrow(expect.objectContaining({ code: 'CLOSED' }));
  expect(existsSync(first.dir)).toBe(false);
  expect(ShmCache.list().map(({ name }) => name)).toEqual(['test']);

  const second = isolateCaches();
  first.restore();
  first.reset();
  expect(dirOf(open())).toBe(second.dir);
});

test('a second copy of the library is isolated too', () => {
  const { dir, restore } = isolateCaches();
  const require = createRequire(new URL('../../../package.json', import.meta.url));
  for (const file of Object.keys(require.cache)) if (file.includes('/dist/core/')) delete require.cache[file];
  const Second = require('shmcache').ShmCache;
  expect(Second).not.toBe(ShmCache);
  expect(require('shmcache/testing').isolateCaches().dir).toBe(dir);

  const cache = Second.open('app', { size: '1MiB' });
  expect(dirOf(cache)).toBe(dir);
  restore();
  expect(() => cache.get('k')).toThrow(expect.objectContaining({ code: 'CLOSED' }));
});

test.each([
  ['ends', ''],
  ['is killed', `process.kill(process.pid, 'SIGKILL')`],
])('the directory goes when the process %s', async (_, ending) => {
  const program = `const { dir } = require('shmcache/testing').isolateCaches();
    require('shmcache').ShmCache.open('app', { size: '1MiB' });
    require('node:fs').writeSync(1, dir); ${ending}`;
  const child = spawn(process.execPath, ['-e', program], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  const [[dir]] = await Promise.all([once(child.stdout.setEncoding('utf8'), 'data'), once(child, 'close')]);
  expect(dir).toContain('shmcache-testing-');
  await vi.waitFor(() => expect(existsSync(dirname(dir))).toBe(false), 10_000);
});
