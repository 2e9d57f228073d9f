// Rolling rates: the change in each counter between two readings, over the time that really passed.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Counters, ShmCache, Stats } from '@shmcache/core';
import { getsOf, hitRatioOf, ratesBetween } from '@shmcache/tui/counters';
import { formatBytes, formatCount, formatPercent, formatRate } from '@shmcache/tui/format';

export interface Interval extends Pick<Stats, 'entries' | 'bytes'> {
  /** Wall time at its end, as `Date.now()` counts. */
  at: number;
  seconds: number;
  perSecond: Counters;
  /** Within the interval; null if it had no gets. */
  hitRatio: number | null;
}

/** 80 columns in all. The widths are fixed, since lines are printed before the later ones are known. */
const COLUMNS: { title: string; width: number; cell: (interval: Interval) => string }[] = [
  { title: 'TIME', width: 8, cell: ({ at }) => clockTime(new Date(at)) },
  { title: 'GETS/S', width: 7, cell: ({ perSecond }) => formatRate(getsOf(perSecond), 'short') },
  { title: 'HIT', width: 6, cell: ({ perSecond }) => formatPercent(hitRatioOf(perSecond)) },
  { title: 'SETS/S', width: 7, cell: ({ perSecond }) => formatRate(perSecond.sets, 'short') },
  { title: 'DELS/S', width: 6, cell: ({ perSecond }) => formatRate(perSecond.deletes, 'short') },
  { title: 'EVICT/S', width: 7, cell: ({ perSecond }) => formatRate(perSecond.evictions, 'short') },
  { title: 'EXP/S', width: 6, cell: ({ perSecond }) => formatRate(perSecond.expirations, 'short') },
  { title: 'WAIT/S', width: 6, cell: ({ perSecond }) => formatRate(perSecond.lockWaits, 'short') },
  { title: 'ENTRIES', width: 7, cell: ({ entries }) => formatCount(entries, 'short') },
  { title: 'LIVE', width: 10, cell: ({ bytes }) => formatBytes(bytes.live) },
];

export const RATES_TITLE = COLUMNS.map(({ title, width }) => title.padStart(width)).join(' ');

export function ratesLine(interval: Interval): string {
  return COLUMNS.map(({ cell, width }) => cell(interval).padStart(width)).join(' ');
}

export async function* intervals(cache: ShmCache, everyMs: number, count: number): AsyncGenerator<Interval> {
  const startMs = performance.now();
  let before = { stats: cache.stats(), atMs: startMs };
  for (let done = 0; done < count; done++) {
    // Aimed at the next whole interval from the start, so that the lines do not drift.
    const nowMs = performance.now();
    const nextTick = Math.round((nowMs - startMs) / everyMs) + 1;
    await sleep(startMs + nextTick * everyMs - nowMs);
    const after = { stats: cache.stats(), atMs: performance.now() };
    yield between(before.stats, after.stats, (after.atMs - before.atMs) / 1000);
    before = after;
  }
}

function between(before: Stats, after: Stats, seconds: number): Interval {
  const perSecond = ratesBetween(before, after, seconds);
  const hitRatio = hitRatioOf(perSecond) ?? null;
  return { at: Date.now(), seconds, hitRatio, perSecond, entries: after.entries, bytes: after.bytes };
}

function clockTime(date: Date): string {
  return [date.getHours(), date.getMinutes(), date.getSeconds()]
    .map((part) => String(part).padStart(2, '0'))
    .join(':');
}
