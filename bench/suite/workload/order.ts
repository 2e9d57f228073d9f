import type { Dataset } from '../worker/protocol.js';

const ZIPF_EXPONENT = 0.99;
const SEED = 0x5eed;
/** Long enough that a lap touches far more memory than a processor caches. */
const MAX_DRAWS = 4_000_000;
const DRAWS_PER_KEY = 20;

/** Marsaglia's xorshift, from 0 up to 1. */
function seededRandom(): () => number {
  let state = SEED;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

function shuffledIds(count: number, random: () => number): Uint32Array {
  const ids = new Uint32Array(count);
  for (let id = 0; id < count; id++) {
    const other = Math.floor(random() * (id + 1));
    ids[id] = ids[other] as number;
    ids[other] = id;
  }
  return ids;
}

function zipf(keys: number, random: () => number): () => number {
  const cumulative = new Float64Array(keys);
  let total = 0;
  for (let rank = 0; rank < keys; rank++) cumulative[rank] = total += (rank + 1) ** -ZIPF_EXPONENT;
  // Keys are loaded by id. Without the shuffle the popular ones would lie side by side in memory.
  const idByRank = shuffledIds(keys, random);
  return () => {
    const point = random() * total;
    let low = 0;
    for (let high = keys - 1; low < high;) {
      const middle = (low + high) >>> 1;
      if ((cumulative[middle] as number) < point) low = middle + 1;
      else high = middle;
    }
    return idByRank[low] as number;
  };
}

/** The key ids that each store is asked for, lap after lap. The same in every run. */
export function drawOrder({ keys, distribution }: Dataset): Uint32Array {
  const random = seededRandom();
  const draw = distribution === 'zipf' ? zipf(keys, random) : (): number => Math.floor(random() * keys);
  return new Uint32Array(Math.min(keys * DRAWS_PER_KEY, MAX_DRAWS)).map(draw);
}
