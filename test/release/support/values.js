// Values that check themselves. Each holds a stamp, from which all the rest of it follows, and the stamp
// names its key and the side that wrote it. So a torn, misplaced or wrongly decoded value cannot pass.
import { deepStrictEqual } from 'node:assert';
import { describeValue } from '../../support/describe-value.js';
import { everyValue } from '../../support/every-value.js';

export const SIDES = ['released', 'today'];

/** Stamps have a fixed number of digits, so that a key's values all fit its chunk. */
const FIRST_STAMP = 1e12;
const STAMPS_PER_KEY = 1e6;
const MAX_REPEATS = 400;
/** Long enough that a write spends most of its time copying, under its lock. */
const MIN_BUFFER_BYTES = 20_000;

const repeated = (stamp, text, index) => `${stamp}${text}`.repeat(1 + (index % MAX_REPEATS));
const stampOfText = (value) => parseInt(String(value));
const stampOfObject = (value) => value.stamp;

/** For each kind, how to make a value and how to find its stamp. */
const KINDS = {
  latin1: [(stamp, index) => repeated(stamp, ' caf\xe9', index), stampOfText],
  unicode: [(stamp, index) => repeated(stamp, ' 日本😀\ud800', index), stampOfText],
  buffer: [(stamp, index) => Buffer.alloc(MIN_BUFFER_BYTES + index, `${stamp}\0\xff`, 'latin1'), stampOfText],
  number: [(stamp) => stamp + 0.5, Math.floor],
  bigint: [BigInt, Number],
  object: [
    (stamp, index) => ({ stamp, имя: repeated(stamp, 'я', index), list: [true, null] }),
    stampOfObject,
  ],
  dated: [(stamp) => ({ stamp, at: new Date(stamp), bytes: Buffer.from(String(stamp)) }), stampOfObject],
  everything: [(stamp) => ({ stamp, ...everyValue() }), stampOfObject],
};

export const KIND_NAMES = Object.keys(KINDS);

export const kindOf = (index) => KIND_NAMES[index % KIND_NAMES.length];

/** Of many lengths and both encodings, since the hash treats each in its own way. */
export const keyOf = (index) => `${index}${(index % 3 === 0 ? 'é鍵' : 'k').repeat(index % 23)}`;

export function makeValue(index, side, random) {
  const serial = random(STAMPS_PER_KEY / SIDES.length) * SIDES.length + SIDES.indexOf(side);
  const [make] = KINDS[kindOf(index)];
  return make(FIRST_STAMP + index * STAMPS_PER_KEY + serial, index);
}

/** Throws unless `makeValue` made this for that index. Returns the side that did. */
export function checkValue(index, value) {
  const [make, stampOf] = KINDS[kindOf(index)];
  const stamp = stampOf(value);
  deepStrictEqual(Math.floor((stamp - FIRST_STAMP) / STAMPS_PER_KEY), index);
  deepStrictEqual(describeValue(value), describeValue(make(stamp, index)));
  return SIDES[stamp % SIDES.length];
}
