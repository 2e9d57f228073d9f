// Figures worked out from counters, for the monitor and the command line.
import { COUNTERS, type Counters } from '@shmcache/core';

export const getsOf = (counts: Counters): number => counts.hits + counts.misses;

/** `undefined` without gets. */
export function hitRatioOf(counts: Counters | undefined): number | undefined {
  return counts === undefined || getsOf(counts) === 0 ? undefined : counts.hits / getsOf(counts);
}

/** A sum read while an attachment is folded into the total can dip, so a fall counts as no change. */
export function increaseBetween(before: Counters, after: Counters): Counters {
  return mapCounters((name) => Math.max(0, after[name] - before[name]));
}

/** Each counter's increase per second. */
export function ratesBetween(before: Counters, after: Counters, seconds: number): Counters {
  const increase = increaseBetween(before, after);
  return mapCounters((name) => increase[name] / seconds);
}

function mapCounters(valueOf: (name: keyof Counters) => number): Counters {
  const counters = {} as Counters;
  for (const { name } of COUNTERS) counters[name] = valueOf(name);
  return counters;
}
