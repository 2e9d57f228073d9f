/** One value of each kind that can be stored, by name. The same in every process and on every Node.js. */
export function everyValue() {
  const cycle = { name: 'loop' };
  cycle.self = cycle;
  const shared = { id: 1 };
  const buffer = Uint8Array.from({ length: 16 }, (_, index) => index).buffer;
  const error = new RangeError('too far', { cause: { limit: 3n } });
  error.stack = 'RangeError: too far\n    at somewhere';
  return {
    'empty string': '',
    'string like JSON': '{"a":1}',
    'string like a tagged value': '!{"$":"Undefined","v":null}',
    'Latin-1 string': 'caf\xe9\xff',
    'string with NUL': 'a\0b\0',
    'astral string': '日本😀',
    'lone surrogates': '\udc00 \ud800',
    zero: 0,
    'negative zero': -0,
    NaN: NaN,
    infinity: -Infinity,
    fraction: 0.1,
    'unsafe integer': 2 ** 63,
    false: false,
    true: true,
    null: null,
    'zero bigint': 0n,
    'largest 64-bit bigint': 2n ** 63n - 1n,
    'smallest 64-bit bigint': -(2n ** 63n),
    'bigint past 64 bits': 2n ** 63n,
    'huge bigint': -(7n ** 200n),
    'empty Buffer': Buffer.alloc(0),
    Buffer: Buffer.from([0, 255, 1]),
    'nested Buffers': { empty: Buffer.alloc(0), list: [Buffer.from('ab'), Buffer.from('c')] },
    'empty object': {},
    'empty array': [],
    'plain object': { id: 1, tags: ['a', '\ud800'], owner: { active: true, team: null } },
    'what JSON lacks': [undefined, -0, NaN, Infinity, 5n, { missing: undefined }],
    'object like a tag': { $: 'Date', v: 0 },
    '__proto__ key': JSON.parse('{"__proto__":{"admin":true}}'),
    'sparse array': Object.assign([1, , 3, ,], { note: 'extra' }),
    Date: new Date(1_700_000_000_123),
    'invalid Date': new Date(NaN),
    Map: new Map([
      [shared, new Set([shared])],
      [NaN, 'nan'],
    ]),
    Set: new Set([1, '1', 1n]),
    RegExp: /a\/(?<b>.)/gisu,
    Error: error,
    'boxed primitives': [Object('s'), Object(-0), Object(false), Object(1n)],
    ArrayBuffer: buffer,
    'resizable ArrayBuffer': new ArrayBuffer(2, { maxByteLength: 8 }),
    'empty Uint8Array': new Uint8Array(0),
    Uint8Array: Uint8Array.of(1, 2),
    Float64Array: Float64Array.of(-0, NaN, 1.5),
    BigInt64Array: BigInt64Array.of(-1n),
    'views of one buffer': [new Uint16Array(buffer, 2, 3), new DataView(buffer, 1, 4), buffer],
    cycle,
    'shared reference': [shared, shared],
  };
}
