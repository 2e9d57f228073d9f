import { DEFAULT_VALUE_SIZE, type SizeRange } from '../trace/value-size.js';

export type Distribution = { kind: 'uniform' } | { kind: 'hot' } | { kind: 'zipf'; alpha: number };

/** A made-up load. */
export interface Workload {
  keys: number;
  keyBytes: number;
  valueSize: SizeRange;
  /** Gets, as a share of all requests. The rest are sets. */
  readShare: number;
  distribution: Distribution;
  /** Each set takes one, by weight. With none, nothing expires. */
  ttls: { ms: number; weight: number }[];
}

export const KEY_PREFIX = 'stress:';
export const DEFAULT_ZIPF_ALPHA = 0.99;

export const DEFAULT_WORKLOAD: Workload = {
  keys: 100_000,
  keyBytes: 20,
  valueSize: DEFAULT_VALUE_SIZE,
  readShare: 0.9,
  distribution: { kind: 'zipf', alpha: DEFAULT_ZIPF_ALPHA },
  ttls: [],
};

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

function preset(
  keyBytes: number,
  valueBytes: number,
  writePercent: number,
  alpha: number,
  ttls: [ms: number, percent: number][],
): Workload {
  return {
    keys: DEFAULT_WORKLOAD.keys,
    keyBytes,
    valueSize: { min: valueBytes, max: valueBytes },
    readShare: (100 - writePercent) / 100,
    distribution: { kind: 'zipf', alpha },
    ttls: ttls.map(([ms, weight]) => ({ ms, weight })),
  };
}

/** Five of Twitter's production clusters, from the statistics in twitter/cache-trace (CC BY 4.0). */
// prettier-ignore
export const PRESETS = {
  //               key  value  writes  alpha  TTLs
  cluster4:  preset(67,  2439,      7,  1.1,  [[MINUTE, 39], [5 * MINUTE, 24], [DAY, 37]]),
  cluster12: preset(44,  1030,     80,  0.3,  [[5 * MINUTE, 100]]),
  cluster18: preset(18,    37,      2,  2.1,  [[12 * HOUR, 100]]),
  cluster29: preset(36,   799,     13,  1.23, [[HOUR, 67], [2 * HOUR, 33]]),
  cluster52: preset(20,   273,      6,  1.21, [[DAY, 65], [14 * DAY, 27], [12 * HOUR, 7]]),
};

export type PresetName = keyof typeof PRESETS;
