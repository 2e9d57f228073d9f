import type { DrillName } from './drills/drill.js';

export interface Counts {
  requests: number;
  gets: number;
  hits: number;
  /** The lengths of the valid values that were read. */
  hitBytes: number;
  /** Every kind of write, and those that follow a trace's misses. */
  sets: number;
  deletes: number;
  badValues: number;
  /** Values of a trace that no entry could hold. */
  tooLarge: number;
  /** Spent on making requests, and on running them. */
  generatorMs: number;
  executorMs: number;
  drillRounds: Partial<Record<DrillName, number>>;
}

/** What one worker has done since it last reported. */
export interface Tally extends Counts {
  getLatenciesNs: number[];
  setLatenciesNs: number[];
  /** The first few. */
  badKeys: string[];
}

export const MAX_BAD_KEYS = 5;

export function emptyTally(): Tally {
  return {
    requests: 0,
    gets: 0,
    hits: 0,
    hitBytes: 0,
    sets: 0,
    deletes: 0,
    badValues: 0,
    tooLarge: 0,
    generatorMs: 0,
    executorMs: 0,
    drillRounds: {},
    getLatenciesNs: [],
    setLatenciesNs: [],
    badKeys: [],
  };
}

export function addCounts(total: Counts, more: Counts): void {
  total.requests += more.requests;
  total.gets += more.gets;
  total.hits += more.hits;
  total.hitBytes += more.hitBytes;
  total.sets += more.sets;
  total.deletes += more.deletes;
  total.badValues += more.badValues;
  total.tooLarge += more.tooLarge;
  total.generatorMs += more.generatorMs;
  total.executorMs += more.executorMs;
  for (const [name, rounds] of Object.entries(more.drillRounds))
    countRounds(total, name as DrillName, rounds);
}

export function countRounds({ drillRounds }: Counts, name: DrillName, rounds: number): void {
  drillRounds[name] = (drillRounds[name] ?? 0) + rounds;
}

export function countBadValue(tally: Tally, key: string): void {
  tally.badValues++;
  if (tally.badKeys.length < MAX_BAD_KEYS && !tally.badKeys.includes(key)) tally.badKeys.push(key);
}
