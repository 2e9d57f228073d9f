import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeValue } from '../../../test/support/describe-value.js';
import { everyValue } from '../../../test/support/every-value.js';
import { attachTo, openCache } from '../../../test/support/segments.js';
import { valueGraph } from './value-samples.js';

const seed = Number(process.env.SEED ?? 16_17);

/** The code units at which encodings change length or go wrong. */
const awkwardUnit = fc.constantFrom(
  ...'a\0\x7f\x80\xff\u0100\u07ff\u0800\ufeff\ufffd\uffff',
  '\ud800',
  '\udbff',
  '\udc00',
  '\udfff',
);

describe.each([1, 2])('values in format %i', (format) => {
  test.each(Object.entries(everyValue()))('%s comes back as it went in, and is no miss', (_, value) => {
    const cache = openCache({ format });
    cache.set('key', value);
    const [[, iterated]] = [...cache.entries()];
    const reads = [
      cache.get('key'),
      cache.peek('key'),
      cache.getMany(['key'])[0],
      cache.getWithVersion('key').value,
      iterated,
    ];
    for (const read of reads) expect(describeValue(read)).toEqual(describeValue(value));
    expect(cache.has('key')).toBe(true);
    expect(cache.add('key', 'other')).toBe(false);
    expect(cache.stats().misses).toBe(0);
  });

  test('any kind overwrites any other', () => {
    const cache = openCache({ format });
    const values = Object.values(everyValue());
    for (const first of values) {
      for (const second of values) {
        cache.set('key', first);
        cache.set('key', second);
        expect(describeValue(cache.get('key'))).toEqual(describeValue(second));
      }
    }
    expect(cache.verify().problems).toEqual([]);
  });

  test('random graphs come back as structuredClone returns them', () => {
    const cache = openCache({ format });
    const reader = attachTo(cache);
    const likeClone = (value) => {
      cache.set('key', value);
      expect(describeValue(reader.get('key'))).toEqual(describeValue(structuredClone(value)));
    };
    fc.assert(fc.property(valueGraph, likeClone), { seed, numRuns: 300 });
  });

  test('bytes that were read are not changed by later calls', () => {
    const cache = openCache({ format });
    cache.setMany([
      ['direct', Buffer.from('one')],
      ['nested', [Buffer.from('two')]],
      ['other', [Buffer.alloc(99, 1)]],
    ]);
    const read = [cache.get('direct'), cache.get('nested')];
    cache.get('other')[0].fill(2);
    cache.set('direct', Buffer.alloc(99, 3));
    expect(read).toEqual([Buffer.from('one'), [Buffer.from('two')]]);
  });

  test('a getter may use the cache while its object is being stored', () => {
    const cache = openCache({ format });
    cache.set('outer', {
      get inner() {
        cache.set('another key', [Buffer.from('inside')]);
        return cache.get('another key');
      },
    });
    expect(cache.get('outer')).toEqual({ inner: [Buffer.from('inside')] });
    expect(cache.get('another key')).toEqual([Buffer.from('inside')]);
  });

  test('what cannot be stored throws and leaves the old value', () => {
    const cache = openCache({ format });
    cache.set('key', 'old');
    for (const value of [() => 1, Symbol('s'), { nested: [Promise.resolve()] }]) {
      expect(() => cache.set('key', value)).toThrow(TypeError);
    }
    expect(cache.get('key')).toBe('old');
  });
});

describe('keys and strings', () => {
  test('are kept exactly, and no two collide', () => {
    const cache = openCache();
    const texts = new Set(fc.sample(fc.string({ unit: awkwardUnit, maxLength: 5 }), { seed, numRuns: 5000 }));
    for (const text of texts) cache.set(text, text);
    expect([...texts].filter((text) => cache.get(text) !== text)).toEqual([]);
    expect([...cache.keys()].sort()).toEqual([...texts].sort());
  });

  test('a long string keeps an awkward last character', () => {
    const cache = openCache();
    for (const length of [15, 16, 255, 256, 4095, 4096, 16_383, 30_000]) {
      for (const last of ['\0', '\xe9', '日', '😀', '\ud800', '\ufffd']) {
        const text = 'x'.repeat(length) + last;
        cache.set('key', text);
        expect(cache.get('key') === text, `${length} and ${JSON.stringify(last)}`).toBe(true);
      }
    }
  });

  test.each([
    ['one-byte', 'k'.repeat(4095), ['a', 'b', '\0', '']],
    ['two-byte', '\xe9'.repeat(2047), ['\xe8', '\xe9']],
    ['three-byte', '日'.repeat(1364) + 'k', ['\ud800', '\ud801', '\udc00', '\ufffd']],
    ['four-byte', '😀'.repeat(1023), ['😀', '😁']],
  ])('the longest keys of %s characters may differ only at the end', (_, stem, endings) => {
    const cache = openCache();
    const keys = endings.map((ending) => stem + ending);
    keys.forEach((key, index) => cache.set(key, index));
    expect(() => cache.set(`${keys[0]}x`, 'cut')).toThrow(expect.objectContaining({ code: 'KEY_TOO_LONG' }));
    expect(cache.getMany(keys)).toEqual([...keys.keys()]);
    expect([...cache.keys()].sort()).toEqual(keys.toSorted());
  });
});
