// All the requests for a share of a trace's keys, chosen by hash. In a cache that is smaller by that share, they miss
// as often as the whole trace does in the whole cache (SHARDS: Waldspurger and others, FAST 2015).

import { SAMPLE_POSITIONS } from '../trace/recording.js';
import { isGet } from '../trace/requests.js';
import { DROPPED, type RequestLog } from './request-log.js';

export interface TraceKey {
  keyBytes: number;
  /** For the requests that give none. */
  valueBytes: number;
  /** The key is in every sample whose rate is above this share of `SAMPLE_POSITIONS`. */
  position: number;
  prefix: string;
}

export interface Sample {
  /** 1 for the whole trace. */
  rate: number;
  /** By id. */
  keys: TraceKey[];
  requests: RequestLog;
  /**
   * What misses are a share of: the rate's share of all gets. The sample's own number swings with the few hot keys
   * that fall in or out of it, while its misses do not (SHARDS-adj).
   */
  expectedGets: number;
}

/** With fewer, a sample's miss ratios are off by several points. */
export const FEWEST_SAMPLE_KEYS = 1000;

/** By old id: each key's id in a sample of that rate. */
export function idsWithin(keys: readonly TraceKey[], rate: number): Int32Array {
  let count = 0;
  return Int32Array.from(keys, ({ position }) => (position < rate * SAMPLE_POSITIONS ? count++ : DROPPED));
}

/** The same trace at a lower rate. */
export function thinSample({ rate, keys, requests, expectedGets }: Sample, lowerRate: number): Sample {
  const ids = idsWithin(keys, lowerRate);
  return {
    rate: lowerRate,
    keys: keys.filter((_, id) => ids[id] !== DROPPED),
    requests: requests.renumber(ids),
    expectedGets: (expectedGets * lowerRate) / rate,
  };
}

export function countGets(requests: RequestLog): number {
  let gets = 0;
  for (let index = 0; index < requests.length; index++) if (isGet(requests.operationAt(index))) gets++;
  return gets;
}
