// Gives a size to each request that has none.

import { Operation, UNKNOWN_BYTES } from '../trace/requests.js';
import type { RequestLog } from './request-log.js';
import type { TraceKey } from './sample.js';

/** The keys for which the trace never gives a size, though it does for others. */
export interface UnsizedKeys {
  keys: number;
  /** Whether their sizes are the means of the others', and not the default. */
  tookMeans: boolean;
}

const STORES_WHOLE_VALUE: readonly number[] = [
  Operation.get,
  Operation.set,
  Operation.add,
  Operation.replace,
];

/** A request takes its key's last size, or else its first. A key without any takes the mean of its prefix, or of all. */
export function fillInSizes(keys: readonly TraceKey[], requests: RequestLog): UnsizedKeys {
  const { keyIds, valueBytes } = requests;
  if (!valueBytes) return { keys: 0, tookMeans: false };
  const known = new Uint32Array(keys.length).fill(UNKNOWN_BYTES);
  const isStored = new Uint8Array(keys.length);
  for (let index = requests.length - 1; index >= 0; index--) {
    if (!STORES_WHOLE_VALUE.includes(requests.operationAt(index))) continue;
    const keyId = keyIds[index] ?? 0;
    isStored[keyId] = 1;
    if (valueBytes[index] !== UNKNOWN_BYTES) known[keyId] = valueBytes[index] ?? 0;
  }

  const meanOf = meansByPrefix(keys, known);
  const unsized = { keys: 0, tookMeans: meanOf('') !== undefined };
  keys.forEach((key, id) => {
    if (known[id] === UNKNOWN_BYTES) {
      known[id] = isStored[id] ? (meanOf(key.prefix) ?? key.valueBytes) : 0;
      unsized.keys += isStored[id] ?? 0;
    }
    key.valueBytes = known[id] ?? 0;
  });

  for (let index = 0; index < requests.length; index++) {
    const keyId = keyIds[index] ?? 0;
    const storesValue = STORES_WHOLE_VALUE.includes(requests.operationAt(index));
    if (valueBytes[index] === UNKNOWN_BYTES) valueBytes[index] = storesValue ? (known[keyId] ?? 0) : 0;
    else if (storesValue) known[keyId] = valueBytes[index] ?? 0;
  }
  return unsized;
}

function meansByPrefix(
  keys: readonly TraceKey[],
  sizes: Uint32Array,
): (prefix: string) => number | undefined {
  const all = Symbol('all');
  const sums = new Map<string | symbol, { bytes: number; count: number }>();
  keys.forEach(({ prefix }, id) => {
    if (sizes[id] === UNKNOWN_BYTES) return;
    for (const group of [prefix, all]) {
      const { bytes = 0, count = 0 } = sums.get(group) ?? {};
      sums.set(group, { bytes: bytes + (sizes[id] ?? 0), count: count + 1 });
    }
  });
  return (prefix) => {
    const sum = sums.get(prefix) ?? sums.get(all);
    return sum && Math.round(sum.bytes / sum.count);
  };
}
