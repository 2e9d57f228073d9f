import { createSecretKey } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { decodeObject, encodeObject } from '../../../dist/core/codec/object-codec.js';
import { fromPortable, toPortable } from '../../../dist/core/codec/portable.js';
import { describeValue } from '../../../test/support/describe-value.js';
import { everyValue } from '../../../test/support/every-value.js';
import { openCache } from '../../../test/support/segments.js';
import { valueGraph } from './value-samples.js';

const seed = Number(process.env.SEED ?? 20_19);

/** Through UTF-8 or a copy, as storage would. */
function stored(encoded) {
  return typeof encoded === 'string' ? Buffer.from(encoded).toString() : Buffer.from(encoded);
}

const viaSegment = (value) => decodeObject(stored(encodeObject(value)));
const viaJsonLine = (value) => fromPortable(JSON.parse(stored(JSON.stringify(toPortable(value).json))));

let cache;
beforeEach(() => void (cache = openCache()));
const viaShapes = (value) => (cache.set('key', value), cache.get('key'));

function nest(levels, wrap, innermost) {
  let value = innermost;
  for (let level = 0; level < levels; level++) value = wrap(value);
  return value;
}

describe.each([
  ['stored form', viaSegment],
  ['portable form', viaJsonLine],
  ['shaped form', viaShapes],
])('%s', (_, roundTrip) => {
  const expectLikeClone = (value) => {
    expect(describeValue(roundTrip(value))).toEqual(describeValue(structuredClone(value)));
  };

  test('keeps a value of every kind', () => {
    for (const [name, value] of Object.entries(everyValue())) {
      expect(describeValue(roundTrip(value)), name).toEqual(describeValue(value));
    }
  });

  test('agrees with structuredClone on random graphs', () => {
    fc.assert(fc.property(valueGraph, expectLikeClone), { seed, numRuns: 1000 });
  });

  test('agrees with structuredClone on random trees', () => {
    const tree = fc.anything({
      withBigInt: true,
      withBoxedValues: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withNullPrototype: true,
      withSparseArray: true,
      withTypedArray: true,
    });
    fc.assert(fc.property(tree, expectLikeClone), { seed, numRuns: 500 });
  });

  test('treats classes, subclasses and other realms as structuredClone does', () => {
    class Money {
      #secret = 1;
      cents = 5 + this.#secret;
      toJSON() {
        return 'never called';
      }
      get [Symbol.toStringTag]() {
        return 'Money';
      }
    }
    class HttpError extends TypeError {
      name = 'HttpError';
      status = 404;
    }
    expectLikeClone([
      new Money(),
      new HttpError('gone'),
      new AggregateError([1], 'many'),
      new Error(),
      new (class extends Map {})([[1, 2]]),
      class extends Array {}.of(1, 2),
      Object.create({ inherited: 1 }),
      Object.defineProperty({ [Symbol('key')]: 1 }, 'hidden', { value: 1 }),
      Object.freeze({ when: new Date(1) }),
      /b/.exec('abc'),
      runInNewContext(
        '({ d: new Date(5), m: new Map([[1, [2]]]), u: new Uint8Array(2), e: new URIError("x") })',
      ),
    ]);
  });

  test('keeps shared references among many objects', () => {
    const rows = Array.from({ length: 100 }, (_, id) => ({ id }));
    expectLikeClone([rows, rows.toReversed()]);
  });

  test('keeps a dictionary of many keys', () => {
    expectLikeClone(
      Object.fromEntries(Array.from({ length: 2000 }, (_, id) => [`"${id}`, { [`k${id}`]: id }])),
    );
  });

  test('keeps an error that is its own cause', () => {
    const error = new Error('again', { cause: null });
    error.cause = error;
    const copy = roundTrip(error);
    expect(copy.cause).toBe(copy);
  });

  test('reads back the deepest value that it accepts', () => {
    const wrappers = [(v) => [v], (v) => ({ $: v }), (v) => new Map([[1, v]]), (v) => [, v], (v) => ({ v })];
    for (const wrap of wrappers) {
      const value = nest(999, wrap, Object(1n));
      expect(encodeObject(roundTrip(value))).toBe(encodeObject(value));
      expect(() => roundTrip(wrap(value))).toThrow(/nested more than 1000 levels/);
    }
  });
});

describe('encoding', () => {
  test('stores plain data as its JSON', () => {
    const value = { id: 1, tags: ['a'], owner: null };
    expect(encodeObject(value)).toBe(JSON.stringify(value));
    expect(toPortable(value)).toEqual({ json: value, tagged: false });
  });

  test('writes any JSON data exactly as JSON.stringify does', () => {
    const scalar = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.double(),
      fc.constantFrom(null, true, '\ud800', '\x1f\x7f'),
    );
    const key = fc.string({ unit: 'binary', maxLength: 80, size: 'max' }).filter((name) => name !== '$');
    const data = fc.dictionary(key, fc.oneof(scalar, fc.array(scalar, { maxLength: 16, size: 'max' })));
    const sameText = (text) => encodeObject(JSON.parse(text)) === text;
    fc.assert(
      fc.property(
        data.map((value) => JSON.stringify(value)),
        sameText,
      ),
      { seed, numRuns: 500 },
    );
  });

  test('tags the odd one out in a long list of scalars', () => {
    for (const odd of [-0, NaN, Infinity, undefined, 1n, new Date(1)]) {
      const list = [...Array(20).keys(), odd];
      expect(viaSegment(list)).toStrictEqual(list);
    }
  });

  test('writes the documented format', () => {
    const buffer = Uint8Array.of(1, 2).buffer;
    const error = Object.assign(new TypeError('m', { cause: 1 }), { stack: 's' });
    const forms = [
      [undefined, '{"$":"Undefined","v":null}'],
      [-0, '{"$":"Number","v":"-0"}'],
      [-12n, '{"$":"BigInt","v":"-12"}'],
      [new Date(5), '{"$":"Date","v":5}'],
      [/a/g, '{"$":"RegExp","v":["a","g"]}'],
      [Object('a'), '{"$":"Boxed","v":"a"}'],
      [new Map([[1, 2]]), '{"$":"Map","v":[1,2]}'],
      [new Set([1]), '{"$":"Set","v":[1]}'],
      [{ $: 1 }, '{"$":"Object","v":{"$":1}}'],
      [[, 1], '{"$":"Array","v":[2,{"1":1}]}'],
      [error, '{"$":"Error","v":{"name":"TypeError","message":"m","stack":"s","cause":1}}'],
      [Buffer.from('hi'), '{"$":"Buffer","v":"aGk="}'],
      [
        [new Int8Array(buffer, 1), buffer],
        '[{"$":"View","v":["Int8Array",{"$":"ArrayBuffer","v":["AQI=",null]},1,1]},{"$":"Ref","v":2}]',
      ],
    ];
    for (const [value, text] of forms) expect(JSON.stringify(toPortable(value).json)).toBe(text);
    expect(encodeObject([new Date(5)])).toBe('![{"$":"Date","v":5}]');
    expect(encodeObject([Buffer.from('hi')])).toEqual(Buffer.from('\x01\x16\0\0\0[{"$":"Buffer","v":2}]hi'));
  });

  test('refuses what cannot be stored, at any depth', () => {
    const detached = new ArrayBuffer(1);
    structuredClone(detached, { transfer: [detached] });
    const values = [
      () => 1,
      Symbol('s'),
      Object(Symbol('s')),
      { toJSON() {} },
      new Proxy({}, {}),
      new Proxy([], {}),
      Promise.resolve(),
      new WeakMap(),
      new WeakSet(),
      new WeakRef({}),
      [].values(),
      (function* () {})(),
      new Intl.Collator(),
      new URL('file:///'),
      new Blob([]),
      createSecretKey('k', 'utf8'),
      new SharedArrayBuffer(1),
      new Int32Array(new SharedArrayBuffer(4)),
      detached,
    ];
    if (globalThis.Float16Array) values.push(new globalThis.Float16Array(1));
    values.forEach((value, index) => {
      for (const holder of [value, { in: [value] }, { in: [new Set([value])] }]) {
        expect(() => encodeObject(holder), `value ${index}`).toThrow(TypeError);
        expect(() => viaShapes(holder), `value ${index}`).toThrow(TypeError);
      }
    });
  });

  test('leaves the value as it was', () => {
    const unchanged = (value) => {
      const before = describeValue(value);
      encodeObject(value);
      viaShapes(value);
      expect(describeValue(value)).toEqual(before);
    };
    fc.assert(fc.property(valueGraph, unchanged), { seed });
  });

  test.each([viaSegment, viaShapes])(
    'reads a getter once, and lets it use the codec and change what was already read (%#)',
    (roundTrip) => {
      const bytes = Buffer.from('before');
      let reads = 0;
      const inner = {
        get value() {
          reads++;
          bytes.fill(0);
          return roundTrip({ bytes: Buffer.from('inner'), when: new Date(reads) });
        },
      };
      expect(roundTrip([bytes, inner])).toEqual([
        Buffer.from('before'),
        { value: { bytes: Buffer.from('inner'), when: new Date(1) } },
      ]);
      expect(reads).toBe(1);
    },
  );
});

describe('decoding damaged input', () => {
  const prototypeKeys = () => [Object, Array, Map, Error].map((type) => Reflect.ownKeys(type.prototype));

  test('returns or throws CORRUPT, and leaves prototypes alone', () => {
    const before = prototypeKeys();
    const patch = fc.constantFrom('', '9', '-', '"', '[', '}', '\0', 'null', '4294967295', '"__proto__":');
    let rejected = 0;
    const survives = (value, at, cut, text) => {
      const encoded = encodeObject([value, Buffer.from('tail')].slice(0, 1 + (at % 2)));
      const bytes = Buffer.from(encoded);
      const start = at % bytes.length;
      const damaged = Buffer.concat([
        bytes.subarray(0, start),
        Buffer.from(text),
        bytes.subarray(start + cut),
      ]);
      try {
        decodeObject(typeof encoded === 'string' ? damaged.toString() : damaged);
      } catch (error) {
        expect(error.code).toBe('CORRUPT');
        rejected++;
      }
    };
    fc.assert(fc.property(valueGraph, fc.nat(), fc.nat(4), patch, survives), { seed, numRuns: 1000 });
    expect(rejected).toBeGreaterThan(500);
    expect(prototypeKeys()).toEqual(before);
  });

  test.each([
    '',
    '!{"$":"Function","v":[]}',
    '!{"$":"Ref","v":0}',
    '![{"$":"Ref","v":"__proto__"}]',
    '!{"$":"Buffer","v":1}',
    '!{"$":"BigInt","v":""}',
    '!{"$":"Map","v":[1]}',
    '!{"$":"Error","v":{"name":"constructor"}}',
    '!{"$":"View","v":["Uint8Array",4000000000,0,0]}',
    '!{"$":"View","v":["Uint8Array",{"$":"Ref","v":0},0,0]}',
    '!{"$":"Array","v":[0,{"length":30000000}]}',
    '!{"$":"Array","v":[4294967296,{}]}',
  ])('rejects %j', (encoded) => {
    expect(() => decodeObject(encoded)).toThrow(expect.objectContaining({ code: 'CORRUPT' }));
  });

  test('rejects endless nesting, and bytes that are cut short or left over', () => {
    const whole = Buffer.from(encodeObject([Buffer.from('abc')]));
    const cuts = Array.from(whole, (_, length) => whole.subarray(0, length));
    for (const encoded of [`!${'['.repeat(1e5)}${']'.repeat(1e5)}`, Buffer.concat([whole, whole]), ...cuts]) {
      expect(() => decodeObject(encoded)).toThrow(expect.objectContaining({ code: 'CORRUPT' }));
    }
    expect(() => fromPortable({ $: 'Buffer', v: 'a*Gk=' })).toThrow(/malformed base64/);
  });

  test('keeps __proto__ an ordinary key wherever it stands', () => {
    const property = '{"__proto__":{"$":"Map","v":[]}}';
    for (const text of [property, `{"$":"Object","v":${property}}`, `{"$":"Array","v":[0,${property}]}`]) {
      const value = decodeObject(`!${text}`);
      expect(value).not.toBeInstanceOf(Map);
      expect(Object.getOwnPropertyDescriptor(value, '__proto__').value).toBeInstanceOf(Map);
    }
  });

  test('spends no memory on the holes that an array claims', () => {
    const before = process.memoryUsage().heapUsed;
    const arrays = decodeObject(`![${Array(4).fill('{"$":"Array","v":[30000000,{"0":1}]}')}]`);
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(10e6);
    expect(arrays[3].length).toBe(30_000_000);
  });
});
