import { setTimeout as sleep } from 'node:timers/promises';
import { SerializedValue } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { attachTo, openCache, openVerifiedCache } from '../../../test/support/segments.js';

const MINUTE = 60_000;

describe('expiry', () => {
  test('an expired entry is absent to every call', async () => {
    const cache = openVerifiedCache();
    cache.set('k', 1, { ttl: 5 });
    const { version } = cache.info('k') ?? { version: `${cache.id}-0-1` };
    await sleep(10);
    expect([cache.get('k'), cache.peek('k'), cache.info('k'), cache.getWithVersion('k')]).toEqual(
      Array(4).fill(undefined),
    );
    expect([...cache.keys(), ...cache.entries()]).toEqual([]);
    expect([
      cache.has('k'),
      cache.compareAndSet('k', 2, version),
      cache.replace('k', 2),
      cache.touch('k', MINUTE),
    ]).toEqual(Array(4).fill(false));
    expect(cache.stats()).toMatchObject({ expirations: 1, entries: 0 });
  });

  test("a call's ttl beats the handle's; 0 and Infinity never expire, and a negative one has", () => {
    const cache = openVerifiedCache({ ttl: MINUTE });
    cache.set('default', 1);
    expect(cache.info('default').ttl).toBeGreaterThan(MINUTE / 2);
    expect(cache.info('default').expiresAt - Date.now()).toBeLessThanOrEqual(MINUTE);
    for (const ttl of [0, Infinity]) {
      cache.set('k', 1, { ttl });
      expect(cache.info('k')).toMatchObject({ ttl: undefined, expiresAt: undefined });
    }
    cache.set('k', 1, { ttl: Number.MAX_VALUE });
    expect(cache.info('k').ttl).toBeGreaterThan(100 * 365 * 24 * 60 * MINUTE);
    for (const ttl of [-0.5, -1e30, -Infinity]) {
      cache.set('k', 1);
      cache.set('k', 2, { ttl });
      expect(cache.get('k')).toBeUndefined();
    }
  });

  test('touch changes the expiry and nothing else', () => {
    const cache = openVerifiedCache();
    cache.set('k', 'v');
    const { version } = cache.info('k');
    expect([cache.touch('k', MINUTE), cache.touch('absent', MINUTE)]).toEqual([true, false]);
    expect(cache.info('k')).toMatchObject({ version, ttl: expect.any(Number) });
    cache.touch('k', 0);
    expect(cache.info('k').ttl).toBeUndefined();
    cache.touch('k', -1);
    expect(cache.has('k')).toBe(false);
  });
});

describe('conditional writes', () => {
  test('add, replace and a value of undefined', () => {
    const cache = openVerifiedCache();
    expect([cache.replace('k', 0), cache.add('k', 1), cache.add('k', 2), cache.get('k')]).toEqual([
      false,
      true,
      false,
      1,
    ]);
    expect([cache.replace('k', 3), cache.get('k')]).toEqual([true, 3]);
    cache.set('k', undefined);
    expect([cache.has('k'), cache.delete('k')]).toEqual([false, false]);
  });

  test('a version never comes back, and fits no other key or segment', () => {
    const cache = openVerifiedCache();
    const seen = new Set();
    for (const forget of [() => {}, () => cache.delete('k'), () => cache.clear(), () => {}]) {
      forget();
      cache.set('k', 'same');
      for (const old of seen) expect(cache.compareAndSet('k', 'stale', old)).toBe(false);
      seen.add(cache.getWithVersion('k').version);
    }
    expect(seen.size).toBe(4);

    const [one, other] = [openCache({ lockStripes: 1 }), openCache({ lockStripes: 1 })];
    for (const each of [one, other]) each.set('k', 1);
    expect(other.compareAndSet('k', 2, one.info('k').version)).toBe(false);
    for (let n = 0; n < 50; n++) cache.set(`k${n}`, n);
    for (let n = 1; n < 50; n++)
      expect(cache.compareAndSet(`k${n}`, 0, cache.info('k0').version)).toBe(false);
    expect(cache.compareAndSet('k0', 'new', attachTo(cache).info('k0').version)).toBe(true);
  });

  test('update retries when a writer comes between, and keeps the expiry unless given one', () => {
    const cache = openVerifiedCache<number>();
    const other = attachTo(cache);
    cache.set('k', 1, { ttl: MINUTE });
    const olds = [];
    const result = cache.update('k', (old) => {
      if (olds.push(old) === 1) other.increment('k', 9);
      return old + 1;
    });
    expect([result, olds, cache.get('k')]).toEqual([11, [1, 10], 11]);
    expect(cache.info('k').ttl).toBeGreaterThan(0);
    cache.update('k', (old) => old, { ttl: 0 });
    expect(cache.info('k').ttl).toBeUndefined();
    expect(cache.update('new', (old) => old ?? 7)).toBe(7);
    expect([cache.update('k', () => undefined), cache.has('k')]).toEqual([undefined, false]);
    expect(() => cache.update('new', async () => 1)).toThrow(TypeError);
    expect(cache.get('new')).toBe(7);
  });
});

describe('counters', () => {
  test('are signed, start from initial, and have the type of by', () => {
    const cache = openVerifiedCache();
    expect([cache.increment('n'), cache.decrement('n', 5), cache.increment('n', -1)]).toEqual([1, -4, -5]);
    expect([cache.increment('n', 10n), cache.get('n'), cache.decrement('n'), cache.get('n')]).toEqual([
      5n,
      5n,
      4,
      4,
    ]);
    expect([cache.increment('m', 2, { initial: 40 }), cache.increment('m', 0, { initial: 9 })]).toEqual([
      42, 42,
    ]);
    expect(cache.decrement('zero', 0)).toBe(0);
  });

  test("a rate limiter's window does not slide", async () => {
    const cache = openVerifiedCache();
    cache.increment('window', 1, { ttl: MINUTE });
    await sleep(30);
    const left = cache.info('window').ttl;
    cache.increment('window', 1, { ttl: MINUTE });
    expect(cache.info('window').ttl).toBeLessThanOrEqual(left);
    cache.touch('window', -1);
    expect(cache.increment('window', 1, { ttl: MINUTE })).toBe(1);
  });

  test('never round: past their range they throw, and stay as they were', () => {
    const cache = openVerifiedCache();
    cache.set('n', Number.MAX_SAFE_INTEGER);
    expect([codeOf(() => cache.increment('n')), cache.get('n')]).toEqual([
      'OVERFLOW',
      Number.MAX_SAFE_INTEGER,
    ]);
    expect(cache.increment('n', 2n)).toBe(2n ** 53n + 1n);
    expect(codeOf(() => cache.increment('n', 0))).toBe('OVERFLOW');
    cache.set('n', 2n ** 63n - 1n);
    expect(codeOf(() => cache.increment('n', 1n))).toBe('OVERFLOW');
    expect(cache.decrement('n', 2n ** 64n - 1n)).toBe(-(2n ** 63n));
    expect(codeOf(() => cache.decrement('n', 1n))).toBe('OVERFLOW');
    expect(codeOf(() => cache.increment('fresh', 2n ** 200n))).toBe('OVERFLOW');
    expect(codeOf(() => cache.decrement('fresh', 1, { initial: Number.MIN_SAFE_INTEGER }))).toBe('OVERFLOW');
    expect(cache.has('fresh')).toBe(false);
  });

  test.each([['5'], ['12345678'], [1.5], [NaN], [Infinity], [null], [Buffer.alloc(8)]])(
    'refuse %o',
    (value) => {
      const cache = openVerifiedCache();
      cache.set('k', value);
      expect([codeOf(() => cache.increment('k')), cache.get('k')]).toEqual(['NOT_AN_INTEGER', value]);
    },
  );
});

describe('many keys at once', () => {
  test('getMany keeps order and types across batches, with bytes small and large', () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    const kinds = [
      (n) => `s${n}`,
      (n) => n,
      (n) => Buffer.alloc(n * 300, n),
      (n) => ({ n }),
      () => undefined,
      (n) => new Uint16Array([n]),
    ];
    const pairs = Array.from({ length: 240 }, (_, n) => [
      `${n}`.padEnd(n % 7 ? 0 : 1365, '中'),
      kinds[n % 6](n),
    ]);
    cache.setMany(new Map(pairs));
    const values = cache.getMany(pairs.map(([key]) => key));
    pairs.forEach(([, value], n) =>
      expect(Buffer.isBuffer(value) ? value.equals(values[n]) : values[n]).toEqual(
        Buffer.isBuffer(value) || value,
      ),
    );
    expect(cache.stats()).toMatchObject({ hits: 200, misses: 40 });
    expect(cache.getMany([])).toEqual([]);
  });

  test('setMany stores nothing when one pair is misuse', () => {
    const cache = openVerifiedCache();
    expect(() =>
      cache.setMany([
        ['a', 1],
        ['b', () => {}],
      ]),
    ).toThrow(TypeError);
    expect(() => cache.setMany([['a', 1], 'bc'])).toThrow(TypeError);
    expect(cache.has('a')).toBe(false);
  });

  test('a prefix picks keys for keys, entries and deleteByPrefix', () => {
    const cache = openVerifiedCache();
    cache.setMany(['a', 'a:1', 'a:2', 'b:a:', '"\\\n\ud800'].map((key) => [key, key]));
    cache.set('a:expired', 1, { ttl: -1 });
    expect([...cache.keys({ prefix: 'a:' })].sort()).toEqual(['a:1', 'a:2']);
    expect([...cache.entries({ prefix: '"' })]).toEqual([['"\\\n\ud800', '"\\\n\ud800']]);
    expect([cache.deleteByPrefix('a:'), cache.deleteByPrefix('a:'), cache.deleteByPrefix('')]).toEqual([
      2, 0, 3,
    ]);
    expect(cache.stats()).toMatchObject({ entries: 0, deletes: 5 });
  });

  test('iteration gives a lasting key exactly once, though it moves meanwhile', () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    for (let n = 0; n < 5000; n++) cache.set(`lasting${n}`, '');
    const seen = [];
    for (const key of cache.keys()) {
      if (!key.startsWith('lasting')) continue;
      const n = seen.push(key);
      cache.set(`lasting${(n * 7919) % 5000}`, 'x'.repeat(n % 300));
      cache.set(`passing${n}`, n);
      cache.delete(`passing${n - 10}`);
    }
    expect([seen.length, new Set(seen).size]).toEqual([5000, 5000]);
  });
});

describe('a serializer', () => {
  const serializer = {
    encode: (value) => new TextEncoder().encode(JSON.stringify(value)),
    decode: (bytes) => ({ decoded: JSON.parse(bytes.toString()) }),
  };

  test('takes objects, and leaves strings, numbers and bytes alone', () => {
    const cache = openVerifiedCache({ serializer });
    cache.setMany([
      ['object', [1]],
      ['text', 'a'],
      ['bytes', Buffer.from('b')],
      ['nothing', null],
    ]);
    expect(cache.getMany(['object', 'text', 'bytes', 'nothing'])).toEqual([
      { decoded: [1] },
      'a',
      Buffer.from('b'),
      null,
    ]);
    expect(cache.info('object')).toMatchObject({ type: 'serialized', bytes: 3 });
  });

  test('tags its output: without it get throws, and record carries the bytes', () => {
    const cache = openVerifiedCache({ serializer });
    const tool = attachTo(cache);
    cache.set('k', { a: 1 });
    expect(codeOf(() => tool.get('k'))).toBe('SERIALIZER_REQUIRED');
    const { value } = tool.record('k');
    expect(value).toEqual(new SerializedValue(Buffer.from('{"a":1}')));
    tool.set('copy', value);
    expect(cache.get('copy')).toEqual({ decoded: { a: 1 } });
  });

  test('may use the cache while it decodes', () => {
    const decode = (bytes) => [cache.get('other').toString(), bytes.toString()];
    const cache = openVerifiedCache({ serializer: { encode: ({ text }) => Buffer.from(text), decode } });
    cache.setMany([
      ['other', Buffer.from('zzz')],
      ['a', { text: 'aaa' }],
      ['b', { text: 'bbb' }],
    ]);
    expect(cache.getMany(['a', 'b'])).toEqual([
      ['zzz', 'aaa'],
      ['zzz', 'bbb'],
    ]);
  });
});
