// Turns counters, which only ever rise, into rates and their history.
import type { AttachmentReport, Counters, Stats } from '@shmcache/core';
import { type Attachment, getsOf, holderId, type Measurements, type Traffic } from './snapshot.js';

const RECENT_MS = 10_000;
/** Bounds the readings kept when the interval is tiny. */
const MAX_READINGS = 128;
/** Enough for the charts of a very wide terminal. */
const HISTORY_POINTS = 300;
const ATTACHMENT_HISTORY_POINTS = 60;

/** A sum read while an attachment is folded into the total can dip, so a fall counts as no change. */
function rise(now: Counters, before: Counters, scale = 1): Counters {
  const risen = { ...now };
  for (const name of Object.keys(now) as (keyof Counters)[]) {
    risen[name] = Math.max(0, now[name] - before[name]) * scale;
  }
  return risen;
}

function countersOf(stats: Stats): Counters {
  const counters: Counters & Partial<Stats> = { ...stats };
  delete counters.bytes;
  delete counters.entries;
  delete counters.hitRatio;
  return counters;
}

export class CounterWatch {
  #readings: { atMs: number; counters: Counters }[] = [];
  #history: Traffic[] = [];
  #attachments = new Map<string, Omit<Attachment, 'stopped'>>();

  update(
    stats: Stats,
    reports: AttachmentReport[],
    nowMs: number,
  ): Pick<Measurements, 'rates' | 'recent' | 'history'> & { attachments: Omit<Attachment, 'stopped'>[] } {
    const reading = { atMs: nowMs, counters: countersOf(stats) };
    const last = this.#readings.at(-1);
    const perSecond = last ? 1000 / Math.max(nowMs - last.atMs, 1) : 0;
    const rates = last && rise(reading.counters, last.counters, perSecond);
    if (rates) {
      const { misses, sets, evictions, expirations } = rates;
      const point = { gets: getsOf(rates), misses, sets, evictions, expirations };
      this.#history = [...this.#history, point].slice(-HISTORY_POINTS);
    }

    const kept = this.#readings.filter((earlier) => earlier === last || nowMs - earlier.atMs <= RECENT_MS);
    const first = kept[0] ?? reading;
    this.#readings = [...kept, reading].slice(-MAX_READINGS);
    const recent = { ms: nowMs - first.atMs, counts: rise(reading.counters, first.counters) };

    const attachments = reports.map((report) => this.#follow(report, perSecond));
    this.#attachments = new Map(attachments.map((attachment) => [holderId(attachment), attachment]));
    return { rates, recent, history: this.#history, attachments };
  }

  #follow(report: AttachmentReport, perSecond: number): Omit<Attachment, 'stopped'> {
    const before = this.#attachments.get(holderId(report));
    if (before === undefined) return { ...report, rates: undefined, history: [] };
    const rates = rise(report.counters, before.counters, perSecond);
    const history = [...before.history, getsOf(rates) + rates.sets].slice(-ATTACHMENT_HISTORY_POINTS);
    return { ...report, rates, history };
  }
}
