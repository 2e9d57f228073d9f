import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { everyValue } from '../../../test/support/every-value.js';
import { startPeer } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';
import { eventually } from '../../../test/support/waiting.js';

const range = (count) => Array.from({ length: count }, (_, n) => n);
const LARGE = 'L'.repeat(300_000);
const HOUR = 3_600_000;

/** A loader that ends when the test says so. */
function heldLoader() {
  const ends: ((value: unknown) => void)[] = [];
  return Object.assign(() => new Promise((resolve) => ends.push(resolve)), { ends });
}

describe('an entry with tags', () => {
  test('has its value as any other does', () => {
    const [cache, plain] = [openVerifiedCache(), openVerifiedCache()];
    for (const [key, value] of Object.entries({ ...everyValue(), large: LARGE, empty: '' })) {
      cache.set(key, value, { tags: ['a', 'b'] });
      plain.set(key, value);
      expect(cache.record(key)).toEqual({ ...plain.record(key), tags: ['a', 'b'] });
      const { type, bytes } = plain.info(key);
      expect(cache.info(key)).toMatchObject({ type, bytes, tags: ['a', 'b'] });
      expect(cache.locate(key).entries.find((entry) => entry.key === key)).toMatchObject({ type, bytes });
      expect(cache.getMany([key])).toEqual([plain.get(key)]);
    }
  });

  test.each([
    ['set', (cache, options) => cache.set('k', 1, options)],
    ['add', (cache, options) => cache.add('k', 1, options)],
    ['replace', (cache, options) => (cache.set('k', 0), cache.replace('k', 1, options))],
    [
      'compareAndSet',
      (cache, options) => (cache.set('k', 0), cache.compareAndSet('k', 1, cache.info('k').version, options)),
    ],
    ['update', (cache, options) => cache.update('k', () => 1, options)],
    ['setMany', (cache, options) => cache.setMany([['k', 1]], options)],
    ['increment', (cache, options) => cache.increment('k', 1, options)],
    ['decrement', (cache, options) => cache.decrement('k', 1n, options)],
    ['fetch', (cache, options) => cache.fetch('k', () => 1, options)],
    ['fetch, from its value', (cache, { tags }) => cache.fetch('k', () => tags, { tags: (value) => value })],
  ])('comes from %s', async (_, write) => {
    const cache = openVerifiedCache();
    await write(cache, { tags: ['日本\ud800', 'b', 'b'] });
    expect(cache.info('k').tags).toEqual(['日本\ud800', 'b']);
    cache.invalidateTags(['other', '日本\ud800']);
    expect(cache.has('k')).toBe(false);
  });

  test('keeps them through update, increment and touch, and loses them to set', () => {
    const cache = openVerifiedCache();
    cache.set('k', 1, { tags: ['a'] });
    cache.update('k', (old) => old + 1);
    cache.increment('k', 1n, { tags: ['unused'] });
    cache.touch('k', HOUR);
    expect(cache.record('k')).toMatchObject({ value: 3n, tags: ['a'] });
    cache.update('k', () => 4, { tags: ['b'] });
    expect(cache.info('k').tags).toEqual(['b']);
    cache.set('k', 5);
    cache.invalidateTags(['a', 'b']);
    expect([cache.get('k'), cache.info('k').tags]).toEqual([5, undefined]);
  });

  test('may have as many as Next.js allows, and is refused past the limits', () => {
    const cache = openVerifiedCache({ size: '32MiB' });
    const tags = range(128).map((n) => `${n}`.padEnd(256, '語'));
    cache.set('page', LARGE.repeat(4), { tags: [...tags, '語'.repeat(1024)] });
    cache.set('many', 1, { tags: range(cache.limits.maxTags).map(String) });
    cache.invalidateTags([tags[127], '1023']);
    expect([...cache.keys()]).toEqual([]);

    cache.set('k', 'old');
    expect(() => cache.set('k', 1, { tags: range(1025).map(String) })).toThrow(RangeError);
    expect(codeOf(() => cache.set('k', 1, { tags: ['t'.repeat(4097)] }))).toBe('KEY_TOO_LONG');
    const bulky = range(500).map((n) => `${n}`.padEnd(4096));
    expect(codeOf(() => cache.set('k', 1, { tags: bulky }))).toBe('VALUE_TOO_LARGE');
    for (const bad of ['a', [1], null]) {
      expect(() => cache.set('k', 1, { tags: bad })).toThrow(TypeError);
      expect(() => cache.invalidateTags(bad)).toThrow(TypeError);
    }
    expect(cache.get('k')).toBe('old');
  });
});

describe('invalidateTags', () => {
  test.each([
    ['small', { n: 1 }],
    ['large', LARGE],
  ])('by another process hides a %s value from every way of reading', async (_, value) => {
    const cache = openVerifiedCache();
    const near = attachTo(cache, { nearCache: { max: 10 } });
    const readOnly = attachTo(cache, { readOnly: true });
    cache.set('k', value, { tags: ['a', 'b'] });
    cache.set('other', 1, { tags: ['c'] });
    const { version } = cache.info('k');
    for (let n = 0; n < 20; n++) near.get('k');
    expect(near.stats().nearHits).toBeGreaterThan(10);

    await (await startPeer(dirOf(cache))).run(({ cache }) => cache.invalidateTags(['b']));
    for (const handle of [near, readOnly, cache]) {
      for (const read of ['get', 'peek', 'info', 'record', 'getWithVersion'])
        expect(handle[read]('k')).toBeUndefined();
      expect(handle.getMany(['k', 'other'])).toEqual([undefined, 1]);
      expect([...handle.keys(), ...handle.entries()]).toEqual(['other', ['other', 1]]);
      for await (const key of handle.scan()) expect(key).toBe('other');
    }
    expect([cache.compareAndSet('k', 1, version), cache.touch('k', HOUR), cache.delete('k')]).toEqual([
      false,
      false,
      false,
    ]);
  });

  test('spares what is written after it, in the same millisecond too', () => {
    const cache = openVerifiedCache({ nearCache: { max: 10 } });
    for (let n = 0; n < 5000; n++) {
      cache.set('k', { n }, { tags: ['a'] });
      for (let reads = 0; reads < 5; reads++) if (cache.get('k')?.n !== n) expect.unreachable(`lost ${n}`);
      cache.invalidateTags(['a'], { stale: n % 2 === 0 });
      if (cache.get('k') !== undefined) expect.unreachable(`kept ${n}`);
    }
  });

  test('is not forgotten when all that was stored since has been evicted', () => {
    const cache = openVerifiedCache();
    cache.set('page', 'old', { tags: ['product'] });
    for (let n = 0; n < 3; n++) cache.get('page');
    cache.invalidateTags(['product']);
    for (let n = 0; n < 100_000; n++) {
      cache.set(`filler:${n}`, 'x'.repeat(100));
      if (n % 100 === 0) expect(cache.get('page')).toBeUndefined();
    }
    expect(cache.stats().evictions).toBeGreaterThan(50_000);
  });

  test('errs towards a miss when its table overflows, and counts that', () => {
    const cache = openVerifiedCache({ size: '32MiB' });
    const { capacity } = cache.inspect().tags;
    for (const n of range(200)) cache.set(`old:${n}`, n, { tags: [`old:${n}`] });
    cache.invalidateTags(range(100).map((n) => `old:${n}`));
    cache.invalidateTags(range(capacity / 8 - 100).map((n) => `some:${n}`));
    expect([[...cache.keys()].length, cache.stats().tagOverflows]).toEqual([100, 0]);

    for (const n of range(10 * capacity)) cache.invalidateTags([`more:${n}`], { stale: n % 2 === 0 });
    cache.set('new', 1, { tags: ['old:0', 'more:0'] });
    expect([...cache.keys()]).toEqual(['new']);
    expect(cache.stats().tagOverflows).toBeGreaterThan(9 * capacity);
    expect(cache.inspect().tags).toEqual({ inUse: true, remembered: capacity, capacity });
  });

  test.each([32, 1000])('gives the room back, at %i zones', (zones) => {
    const cache = openVerifiedCache({ size: '9MiB', zoneSize: Math.floor((8 * 2 ** 20) / zones) });
    for (const round of range(30)) {
      for (const n of range(4000)) {
        cache.set(`${round}:${n}`, 'x'.repeat(400), { tags: [`round:${round}`] });
        if (n % 20 === 0) cache.set(`kept:${round}:${n}`, 'x'.repeat(200));
      }
      cache.invalidateTags([`round:${round}`]);
    }
    expect([[...cache.keys()].length, cache.stats().evictions]).toEqual([6000, 0]);
  });

  test('gives the room back when every zone begins with entries that stay', () => {
    const cache = openVerifiedCache({ size: '8MiB' });
    const { zones, zoneSize } = cache.geometry;
    for (const zone of range(zones - 2)) {
      for (const n of range(40)) cache.set(`kept:${zone}:${n}`, 1);
      const pageBytes = Math.floor((zoneSize - 40 * 48) / 4) - 100;
      for (const n of range(4)) cache.set(`page:${zone}:${n}`, Buffer.alloc(pageBytes), { tags: ['pages'] });
      while (cache.zone(zone).freeBytes >= 48) cache.set(`filler:${zone}:${cache.zone(zone).freeBytes}`, 1);
    }
    cache.invalidateTags(['pages']);
    for (const n of range(500)) cache.set(`new:${n}`, Buffer.alloc(4000));
    expect(cache.stats().evictions).toBe(0);
  });

  test('needs format 2, and a handle that may write', async () => {
    const old = openCache({ format: 1 });
    const tags = ['a'];
    for (const use of [
      () => old.invalidateTags(tags),
      () => old.set('k', 1, { tags }),
      () => old.increment('k', 1, { tags }),
    ])
      expect(use).toThrow(
        expect.objectContaining({
          code: 'FORMAT_TOO_OLD',
          message: expect.stringContaining('shmcache migrate'),
        }),
      );
    await expect(old.fetch('k', () => 1, { tags })).rejects.toMatchObject({ code: 'FORMAT_TOO_OLD' });
    expect(codeOf(() => attachTo(openCache(), { readOnly: true }).invalidateTags(tags))).toBe('READ_ONLY');
  });
});

describe('a load that began before an invalidation', () => {
  describe.each([
    ['given', ['a']],
    ['taken from its value', () => ['a']],
  ])('with tags %s', (_, tags) => {
    test.each([false, true])(
      'serves those who came before it alone, and is not stored (stale: %s)',
      async (stale) => {
        const cache = openVerifiedCache();
        const load = heldLoader();
        const options = { tags, staleTtl: HOUR };
        const early = [cache.fetch('k', load, options), cache.fetch('k', load, options)];
        attachTo(cache).invalidateTags(['a'], { stale });
        const late = [cache.fetch('k', load, options), attachTo(cache).fetch('k', load, options)];
        load.ends[0]('old');
        expect(await Promise.all(early)).toEqual(['old', 'old']);
        expect(cache.get('k')).toBeUndefined();
        await eventually(() => expect(load.ends).toHaveLength(2));
        load.ends[1]('new');
        expect([...(await Promise.all(late)), cache.get('k'), load.ends.length]).toEqual([
          'new',
          'new',
          'new',
          2,
        ]);
      },
    );

    test('of another tag is shared and stored as ever', async () => {
      const cache = openVerifiedCache();
      const load = heldLoader();
      const first = cache.fetch('k', load, { tags });
      cache.invalidateTags(['b']);
      const second = cache.fetch('k', load, { tags });
      load.ends[0]('value');
      expect([await first, await second, cache.get('k'), load.ends.length]).toEqual([
        'value',
        'value',
        'value',
        1,
      ]);
    });
  });

  test('whose tags are unknown does not tell later callers that there is nothing', async () => {
    const cache = openVerifiedCache();
    const load = heldLoader();
    const tags = () => ['a'];
    const early = cache.fetch('k', load, { tags });
    cache.invalidateTags(['a']);
    const late = cache.fetch('k', () => 'created', { tags });
    load.ends[0](undefined);
    expect([await early, await late]).toEqual([undefined, 'created']);
  });

  test('does not tell later callers that there is nothing', async () => {
    const cache = openVerifiedCache();
    const load = heldLoader();
    const early = cache.fetch('k', load, { tags: ['a'] });
    cache.invalidateTags(['a']);
    const late = attachTo(cache).fetch('k', () => 'created', { tags: ['a'] });
    load.ends[0](undefined);
    expect([await early, await late]).toEqual([undefined, 'created']);
  });

  test('is not kept for its waiters either', async () => {
    const cache = openVerifiedCache();
    const load = heldLoader();
    const first = cache.fetch('k', load, { tags: ['a'], ttl: 1 });
    const waiter = attachTo(cache).fetch('k', () => 'new', { tags: ['a'] });
    load.ends[0]('old');
    await first;
    cache.invalidateTags(['a']);
    expect(await waiter).toBe('new');
  });
});

describe('a stale invalidation', () => {
  test.each([
    ['with a TTL', 'old', HOUR],
    ['without one', 'old', 0],
    ['in parts', LARGE, 0],
  ])('has fetch serve an entry %s while one load refreshes it', async (_, old, ttl) => {
    const cache = openVerifiedCache();
    const options = { tags: ['a'], ttl, staleTtl: HOUR };
    const load = heldLoader();
    cache.set('k', old, options);
    cache.invalidateTags(['a'], { stale: true });
    expect(cache.get('k')).toBeUndefined();
    for (const handle of [cache, attachTo(cache), cache])
      expect((await handle.fetch('k', load, options)) === old).toBe(true);
    expect(load.ends).toHaveLength(1);
    load.ends[0]('new');
    await eventually(() => expect(cache.get('k')).toBe('new'));
  });

  test('serves nothing without a staleTtl, or after a plain invalidation', async () => {
    const cache = openVerifiedCache();
    cache.set('none', 'old', { tags: ['a'] });
    cache.set('gone', 'old', { tags: ['a', 'b'], staleTtl: HOUR });
    cache.invalidateTags(['b']);
    cache.invalidateTags(['a', 'b'], { stale: true });
    expect(await Promise.all(['none', 'gone'].map((key) => cache.fetch(key, () => 'new')))).toEqual([
      'new',
      'new',
    ]);
  });

  test('counts the staleTtl from itself, and a later one does not bring the entry back', async () => {
    const cache = openVerifiedCache();
    for (const key of ['asked', 'left']) cache.set(key, 'old', { tags: ['a'], staleTtl: 300 });
    await sleep(320);
    cache.invalidateTags(['a'], { stale: true });
    expect(await cache.fetch('asked', () => 'new')).toBe('old');
    await sleep(320);
    cache.invalidateTags(['a'], { stale: true });
    expect(await cache.fetch('left', () => 'new')).toBe('new');
  });

  test('during the refresh drops its result, and the entry is served until the next has one', async () => {
    const cache = openVerifiedCache();
    const options = { tags: ['a'], staleTtl: HOUR, onError: vi.fn() };
    const load = heldLoader();
    cache.set('k', 'old', { tags: ['a'], staleTtl: HOUR });
    cache.invalidateTags(['a'], { stale: true });
    await cache.fetch('k', load, options);
    cache.invalidateTags(['a'], { stale: true });
    load.ends[0]('outdated');
    await sleep(1);
    expect(await cache.fetch('k', load, options)).toBe('old');
    load.ends[1]('new');
    await eventually(() => expect(cache.get('k')).toBe('new'));
    expect(options.onError).not.toHaveBeenCalled();
  });
});
