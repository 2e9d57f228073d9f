// npm run bench -- codec: what the object encoding costs, beside JSON and v8.serialize.
import { pathToFileURL } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import type * as ObjectCodec from '../../dist/core/codec/object-codec.js';
import { formatCount, formatNs, formatRatio } from '../harness/format.js';
import { inRoot } from '../harness/paths.js';
import { interleave } from '../harness/rounds.js';
import { formatTable } from '../harness/table.js';

const ROUNDS = 15;
const BYTES_PER_ROUND = 1_000_000;

// The package does not export it, and a relative path would not hold from build/bench.
const CODEC_URL = pathToFileURL(inRoot('dist/core/codec/object-codec.js')).href;
const { decodeObject, encodeObject } = (await import(CODEC_URL)) as typeof ObjectCodec;

interface Codec {
  name: string;
  encode(value: unknown): string | Uint8Array;
  decode(encoded: never): unknown;
}

const CODECS: Codec[] = [
  { name: 'JSON', encode: JSON.stringify, decode: JSON.parse },
  { name: 'shmcache', encode: encodeObject, decode: decodeObject },
  { name: 'v8.serialize', encode: serialize, decode: deserialize },
];

const user = (id: number): object => ({
  id,
  name: `Customer number ${id}`,
  email: `customer.${id}@example.com`,
  active: true,
  balance: 1234.5,
  roles: ['reader', 'editor'],
  address: { street: '12 Long Street', city: 'Springfield' },
});

const row = (id: number): object => ({
  id,
  title: `Order number ${id}`,
  total: 99.5,
  paid: true,
  note: null,
  createdAt: new Date(1_700_000_000_000 + id),
});

const VALUES: Record<string, unknown> = {
  'plain object': user(1),
  '100 plain objects': Array.from({ length: 100 }, (_, id) => user(id)),
  '1,000 numbers': Array.from({ length: 1000 }, (_, index) => index * 37),
  'dictionary of 5,000 keys': Object.fromEntries(Array.from({ length: 5000 }, (_, id) => [`user:${id}`, id])),
  'row with a Date': row(1),
  '100 rows with a Date': Array.from({ length: 100 }, (_, id) => row(id)),
};

function nsPerCall(operation: () => unknown, repeats: number): number {
  const start = process.hrtime.bigint();
  for (let count = 0; count < repeats; count++) operation();
  return Number(process.hrtime.bigint() - start) / repeats;
}

/** A line of the table for each codec, from its best round. */
async function measure(name: string, value: unknown): Promise<string[][]> {
  const repeats = Math.ceil(BYTES_PER_ROUND / JSON.stringify(value).length);
  const measurements = CODECS.map((codec) => {
    const encoded = codec.encode(value) as never;
    // Storing a string flattens it, which JSON.stringify can leave undone; measuring its length does the same.
    const encode = (): number => Buffer.byteLength(codec.encode(value));
    const decode = (): unknown => codec.decode(encoded);
    return () => ({ encode: nsPerCall(encode, repeats), decode: nsPerCall(decode, repeats) });
  });
  const results = await interleave(ROUNDS, measurements);
  const bestNs = (codec: number, step: 'encode' | 'decode'): number =>
    Math.min(...(results[codec] ?? []).map((round) => round[step]));
  const steps = ['encode', 'decode'] as const;
  return CODECS.map((codec, index) => [
    name,
    codec.name,
    formatCount(Buffer.byteLength(codec.encode(value))),
    ...steps.map((step) => formatNs(bestNs(index, step))),
    ...steps.map((step) => formatRatio(bestNs(index, step) / bestNs(0, step))),
  ]);
}

// An application's objects have many shapes, which denies the encoder V8's fastest paths.
for (let shape = 0; shape < 2000; shape++) {
  decodeObject(encodeObject({ [`field${shape % 50}`]: shape, when: new Date(), list: [0.5, {}] }) as string);
}

const lines: string[][] = [];
for (const [name, value] of Object.entries(VALUES)) lines.push(...(await measure(name, value)));
console.log(`Node.js ${process.version}, best of ${ROUNDS} rounds. JSON returns a Date as a string.`);
console.log(
  formatTable(['value', 'codec', 'bytes', 'encode', 'decode', 'encode / JSON', 'decode / JSON'], lines),
);
