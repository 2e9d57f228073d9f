import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { parseSize, ShmCache, ShmCacheError } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { attachTo, dirOf, openCache, tempDir } from '../../../test/support/segments.js';

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy.mock.calls;
}

const WRITES = {
  set: ['k', 1],
  add: ['new', 1],
  replace: ['k', 1],
  setMany: [[['k', 1]]],
  update: ['k', () => 1],
  increment: ['k'],
  decrement: ['k'],
  touch: ['k', 1],
  delete: ['k'],
  deleteByPrefix: ['none'],
  clear: [],
  tryLock: ['k'],
  verify: [{ repair: true }],
};
const READS = {
  get: ['k'],
  peek: ['k'],
  has: ['k'],
  getMany: [['k']],
  getWithVersion: ['k'],
  info: ['k'],
  record: ['k'],
  keys: [],
  entries: [],
  records: [],
  stats: [],
  inspect: [],
  zone: [0],
  chain: [0],
  locate: ['k'],
  heldLocks: [],
  verify: [],
};
const codesOf = (cache, calls) =>
  new Set(Object.entries(calls).map(([name, args]) => codeOf(() => cache[name](...args))));

describe('a segment', () => {
  test('is made by create or open, never by attach, and outlives its handles', () => {
    const dir = tempDir();
    expect(codeOf(() => ShmCache.attach('a', { dir }))).toBe('SEGMENT_NOT_FOUND');
    expect(codeOf(() => ShmCache.open('a', { dir, readOnly: true }))).toBe('SEGMENT_NOT_FOUND');
    {
      using cache = ShmCache.create('a', { dir, size: '1.5 mb', mode: 0o666 });
      cache.set('k', 1);
    }
    expect(codeOf(() => ShmCache.create('a', { dir }))).toBe('SEGMENT_EXISTS');
    writeFileSync(`${dir}/b.shmcache`, 'text');
    writeFileSync(`${dir}/other`, '');
    expect(ShmCache.list({ dir })).toMatchObject([
      { name: 'a', path: `${dir}/a.shmcache`, size: 1.5 * 2 ** 20, mode: 0o666, entries: 1, attachments: 0 },
      { name: 'b', problem: expect.stringContaining('not a shmcache segment') },
    ]);
    expect([ShmCache.destroy('a', { dir }), ShmCache.destroy('a', { dir })]).toEqual([true, false]);
    expect(codeOf(() => ShmCache.destroy('b', { dir }))).toBe('CORRUPT');
    expect(ShmCache.list({ dir: `${dir}/none` })).toEqual([]);
  });

  test('is 32 MiB, private and in SHMCACHE_DIR unless told otherwise', () => {
    const dir = tempDir();
    vi.stubEnv('SHMCACHE_DIR', dir);
    onTestFinished(() => void vi.unstubAllEnvs());
    using cache = ShmCache.open('a');
    const { size, mode } = statSync(`${dir}/a.shmcache`);
    expect([size, mode & 0o777, cache.geometry.policy]).toEqual([32 * 2 ** 20, 0o600, 's3fifo']);
  });

  test.each(['1MiB', 1_048_577, '3MiB', '33MiB', '200MiB'])(
    'of %s has at least 32 zones of at most 1 MiB',
    (size) => {
      const cache = openCache({ size });
      expect(statSync(cache.path).size).toBe(parseSize(size));
      expect(cache.geometry.zones).toBeGreaterThanOrEqual(32);
      expect(cache.geometry.zoneSize).toBeLessThanOrEqual(2 ** 20);
      expect(cache.verify().ok).toBe(true);
    },
  );

  test('keeps its geometry, with one warning', () => {
    const warned = warnings();
    const cache = openCache();
    cache.set('k', 1);
    openCache({ dir: dirOf(cache), size: undefined });
    expect(warned).toEqual([]);
    for (const size of ['8MiB', '16MiB']) expect(openCache({ dir: dirOf(cache), size }).get('k')).toBe(1);
    expect(warned).toEqual([
      [expect.stringContaining('size 4 MiB, not 8 MiB'), { code: 'SHMCACHE_GEOMETRY_DIFFERS' }],
    ]);
  });

  test('that is destroyed is followed by handles from open, and gone for the rest', () => {
    const warned = warnings();
    const first = openCache({ size: '2MiB', policy: 'fifo', mode: 0o640 });
    const dir = dirOf(first);
    const opened = openCache({ dir, size: undefined });
    const attached = attachTo(first);
    opened.setMany([
      ['a', 1],
      ['b', 2],
    ]);
    const { version } = opened.info('a');
    const iterator = opened.keys();
    iterator.next();

    ShmCache.destroy('test', { dir });
    expect(opened.get('a')).toBeUndefined();
    expect(ShmCache.list({ dir })).toMatchObject([{ size: 2 * 2 ** 20, policy: 'fifo', mode: 0o640 }]);
    first.set('a', 3);
    expect([opened.compareAndSet('a', 4, version), opened.get('a')]).toEqual([false, 3]);
    expect(codeOf(() => iterator.next())).toBe('SEGMENT_GONE');
    expect(codesOf(attached, { ...READS, ...WRITES })).toEqual(new Set(['SEGMENT_GONE']));
    expect(warned.map(([, { code }]) => code)).toEqual(Array(2).fill('SHMCACHE_SEGMENT_REPLACED'));
  });

  test('that is renamed is gone from its old name, and whole under the new', async () => {
    const cache = openCache();
    const attached = attachTo(cache);
    cache.set('k', 1);
    cache.close();
    renameSync(cache.path, `${dirOf(cache)}/moved.shmcache`);
    await expect.poll(() => codeOf(() => attached.get('k')), { timeout: 10_000 }).toBe('SEGMENT_GONE');
    using moved = ShmCache.attach('moved', { dir: dirOf(cache) });
    expect(moved.get('k')).toBe(1);
  });
});

describe('a handle', () => {
  test('that is closed throws CLOSED, even when another has taken its place', async () => {
    const cache = openCache();
    cache.close();
    cache.close();
    openCache().set('k', 1);
    expect(codesOf(cache, READS)).toEqual(new Set(['CLOSED']));
    expect(codesOf(cache, WRITES)).toEqual(new Set(['CLOSED']));
    await expect(cache.lock('a')).rejects.toBeInstanceOf(ShmCacheError);
    await expect(cache.fetch('a', () => 1)).rejects.toMatchObject({ code: 'CLOSED', name: 'ShmCacheError' });
  });

  test('that is read-only reads, refuses writes, and changes no byte', () => {
    const cache = openCache();
    cache.set('k', 1);
    const before = readFileSync(cache.path);
    const reader = attachTo(cache, { readOnly: true });
    expect(reader.get('k')).toBe(1);
    expect(codesOf(reader, READS)).toEqual(new Set(['nothing was thrown']));
    expect(codesOf(reader, WRITES)).toEqual(new Set(['READ_ONLY']));
    reader.close();
    expect(readFileSync(cache.path).equals(before)).toBe(true);
  });
});

describe('misuse names the argument', () => {
  test.each([
    ['a/b', {}, RangeError, 'name'],
    ['', {}, RangeError, 'name'],
    ['x'.repeat(65), {}, RangeError, 'name'],
    [7, {}, TypeError, 'name'],
    ['a', { sise: 1 }, TypeError, 'sise'],
    ['a', { size: '64 furlongs' }, RangeError, 'size'],
    ['a', { size: 1000 }, RangeError, 'size'],
    ['a', { size: '33GiB' }, RangeError, 'size'],
    ['a', { size: true }, TypeError, 'size'],
    ['a', { size: '2MiB', zoneSize: '1MiB' }, RangeError, 'zoneSize'],
    ['a', { size: '2GiB', zoneSize: '8KiB' }, RangeError, 'zoneSize'],
    ['a', { size: '1MiB', buckets: 1e6 }, RangeError, 'buckets'],
    ['a', { lockStripes: 3 }, RangeError, 'lockStripes'],
    ['a', { policy: 'lru' }, RangeError, 'policy'],
    ['a', { mode: 600 }, RangeError, 'mode'],
    ['a', { owner: 'me' }, TypeError, 'owner'],
    ['a', { ttl: '5s' }, TypeError, 'ttl'],
    ['a', { lockTimeout: -1 }, RangeError, 'lockTimeout'],
    ['a', { readOnly: 1 }, TypeError, 'readOnly'],
    ['a', { serializer: { encode() {} } }, TypeError, 'serializer.decode'],
    ['a', { nearCache: true }, TypeError, 'nearCache'],
    ['a', { nearCache: { max: 0 } }, RangeError, 'nearCache.max'],
  ])('open(%j, %j)', (name, options, kind, word) => {
    const dir = tempDir();
    const open = () => ShmCache.open(name, { dir, ...options });
    expect(open).toThrow(kind);
    expect(open).toThrow(word);
    expect(ShmCache.list({ dir })).toEqual([]);
  });

  test.each([
    ['get', [1], TypeError, 'key'],
    ['set', [undefined, 1], TypeError, 'key'],
    ['set', ['k', 1, 5000], TypeError, 'options'],
    ['set', ['k', 1, { tll: 5 }], TypeError, 'tll'],
    ['set', ['k', 1, { ttl: NaN }], RangeError, 'ttl'],
    ['getMany', ['abc'], TypeError, 'keys'],
    ['increment', ['k', 0.5], RangeError, 'by'],
    ['increment', ['k', 1, { initial: '1' }], TypeError, 'initial'],
    ['compareAndSet', ['k', 1, 7], TypeError, 'version'],
    ['update', ['k', 1], TypeError, 'fn'],
    ['keys', ['prefix'], TypeError, 'options'],
    ['deleteByPrefix', [], TypeError, 'prefix'],
    ['zone', [1e6], RangeError, 'zone'],
    ['fetch', ['k', 1], TypeError, 'loader'],
    ['lock', ['k', { signal: 1 }], TypeError, 'signal'],
    ['lock', ['k', { timeout: -1 }], RangeError, 'timeout'],
  ])('%s(%j)', async (method, args, kind, word) => {
    const cache = openCache();
    const error = await (async () => cache[method](...args))().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toContain(word);
  });
});
