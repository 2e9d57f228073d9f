// npm run bench -- codec: what the object encoding costs, beside JSON and v8.serialize.

import { deserialize, serialize } from 'node:v8';
import { decodeObject, encodeObject } from '../../dist/core/codec/object-codec.js';

const ROUNDS = 15;
const BYTES_PER_ROUND = 1_000_000;

/** @typedef {{ encode(value: unknown): string | Uint8Array, decode(encoded: never): unknown }} Codec */

/** @type {Record<string, Codec>} */
const CODECS = {
  JSON: { encode: JSON.stringify, decode: JSON.parse },
  shmcache: { encode: encodeObject, decode: decodeObject },
  'v8.serialize': { encode: serialize, decode: deserialize },
};

/** @type {(id: number) => object} */
const user = (id) => ({
  id,
  name: `Customer number ${id}`,
  email: `customer.${id}@example.com`,
  active: true,
  balance: 1234.5,
  roles: ['reader', 'editor'],
  address: { street: '12 Long Street', city: 'Springfield' },
});

/** @type {(id: number) => object} */
const row = (id) => ({
  id,
  title: `Order number ${id}`,
  total: 99.5,
  paid: true,
  note: null,
  createdAt: new Date(1_700_000_000_000 + id),
});

/** @type {Record<string, unknown>} */
const VALUES = {
  'plain object': user(1),
  '100 plain objects': Array.from({ length: 100 }, (_, id) => user(id)),
  '1,000 numbers': Array.from({ length: 1000 }, (_, index) => index * 37),
  'dictionary of 5,000 keys': Object.fromEntries(Array.from({ length: 5000 }, (_, id) => [`user:${id}`, id])),
  'row with a Date': row(1),
  '100 rows with a Date': Array.from({ length: 100 }, (_, id) => row(id)),
};

/**
 * @param {() => unknown} operation
 * @param {number} repeats
 * @returns {number}
 */
function nsPerCall(operation, repeats) {
  const start = process.hrtime.bigint();
  for (let count = 0; count < repeats; count++) operation();
  return Number(process.hrtime.bigint() - start) / repeats;
}

/**
 * The codecs take turns and each keeps its best round, so that a busy machine slows them alike.
 * @param {unknown} value
 * @returns {{ codec: string, bytes: number, encodeNs: number, decodeNs: number }[]}
 */
function measure(value) {
  const repeats = Math.ceil(BYTES_PER_ROUND / JSON.stringify(value).length);
  const runs = Object.entries(CODECS).map(([name, codec]) => {
    const encoded = /** @type {never} */ (codec.encode(value));
    const result = { codec: name, bytes: Buffer.byteLength(encoded), encodeNs: Infinity, decodeNs: Infinity };
    // Storing a string flattens it, which JSON.stringify can leave undone; measuring its length does the same.
    return {
      result,
      encode: () => Buffer.byteLength(codec.encode(value)),
      decode: () => codec.decode(encoded),
    };
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { result, encode, decode } of runs) {
      result.encodeNs = Math.min(result.encodeNs, Math.round(nsPerCall(encode, repeats)));
      result.decodeNs = Math.min(result.decodeNs, Math.round(nsPerCall(decode, repeats)));
    }
  }
  return runs.map(({ result }) => result);
}

// An application's objects have many shapes, which denies the encoder V8's fastest paths.
for (let shape = 0; shape < 2000; shape++) {
  const encoded = encodeObject({ [`field${shape % 50}`]: shape, when: new Date(), list: [0.5, {}] });
  decodeObject(/** @type {string} */ (encoded));
}

const table = Object.entries(VALUES).flatMap(([name, value]) => {
  const results = measure(value);
  const { encodeNs = NaN, decodeNs = NaN } = results[0] ?? {};
  return results.map((result) => ({
    value: name,
    ...result,
    'encode / JSON': Number((result.encodeNs / encodeNs).toFixed(2)),
    'decode / JSON': Number((result.decodeNs / decodeNs).toFixed(2)),
  }));
});
console.log(`Node.js ${process.version}, best of ${ROUNDS} rounds. JSON returns a Date as a string.`);
console.table(table);
