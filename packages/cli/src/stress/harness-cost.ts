// What the harness adds to each call, measured apart from the cache.

import { performance } from 'node:perf_hooks';
import { type ValueKindName, valuesOfKind } from './value-kinds.js';

const ROUNDS = 100;
const MAX_CALLS_PER_ROUND = 500;
const MAX_BYTES_PER_ROUND = 2 ** 20;
const MAX_BYTES_IN_ALL = 2 ** 28;

/** Nanoseconds to check one value of this length. */
export function measureCheck(kind: ValueKindName, bytes: number): number {
  const values = valuesOfKind(kind).prepare(bytes);
  const count = Math.min(MAX_CALLS_PER_ROUND, Math.ceil(MAX_BYTES_PER_ROUND / bytes));
  // Copies, as a get would return them.
  const copies = Array.from({ length: count }, (_, keyHash) =>
    structuredClone(values.make(keyHash, bytes, keyHash)),
  );
  const rounds = Math.min(ROUNDS, Math.ceil(MAX_BYTES_IN_ALL / bytes));
  return fastestNs(count, (index) => values.validBytes(index, copies[index]) > 0, rounds);
}

/** Nanoseconds to read the clock once: the part of each latency sample that is not the cache's. */
export function measureClock(): number {
  return fastestNs(MAX_CALLS_PER_ROUND, () => performance.now() > 0);
}

/** The fastest round is the one that was compiled, and not interrupted. */
function fastestNs(calls: number, call: (index: number) => boolean, rounds = ROUNDS): number {
  let fastestMs = Infinity;
  for (let round = 0; round < rounds; round++) {
    const startMs = performance.now();
    for (let index = 0; index < calls; index++) {
      // Using the result keeps the compiler from dropping the call.
      if (!call(index)) throw new Error('The harness failed its own check.');
    }
    fastestMs = Math.min(fastestMs, performance.now() - startMs);
  }
  return Math.round((fastestMs * 1e6) / calls);
}
