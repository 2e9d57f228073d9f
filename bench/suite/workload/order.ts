import { xorshift } from '../../../test/support/random.js';
import type { Dataset } from '../worker/protocol.js';

const ZIPF_EXPONENT = 0.99;
const SEED = 0x5eed;
/** Long enough that one pass touches far more memory than a processor caches. */
const MAX_DRAWS = 4_000_000;
const DRAWS_PER_KEY = 20;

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

/** The key ids that each store is asked for, over and over. The same in every run. */
export function drawOrder(
  { keys, distribution }: Pick<Dataset, 'keys' | 'distribution'>,
  draws = Math.min(keys * DRAWS_PER_KEY, MAX_DRAWS),
): Uint32Array {
  const random = xorshift(SEED);
  const draw = distribution === 'zipf' ? zipf(keys, random) : (): number => Math.floor(random() * keys);
  return new Uint32Array(draws).map(draw);
}
