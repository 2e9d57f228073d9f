// Turns counters, which only ever rise, into rates and their history.
import type { AttachmentReport, Counters, Stats } from '@shmcache/core';
import { getsOf, increaseBetween, ratesBetween } from './counters.js';
import { type Attachment, holderId, type Measurements, type Traffic } from './snapshot.js';

const RECENT_MS = 10_000;
/** Bounds the readings kept when the interval is tiny. */
const MAX_READINGS = 128;
/** Enough for the charts of a very wide terminal. */
const HISTORY_POINTS = 300;
const ATTACHMENT_HISTORY_POINTS = 60;

export class CounterTracker {
  #readings: { atMs: number; counters: Counters }[] = [];
  #history: Traffic[] = [];
  #attachments = new Map<string, Omit<Attachment, 'stopped'>>();

  update(
    stats: Stats,
    reports: AttachmentReport[],
    nowMs: number,
  ): Pick<Measurements, 'rates' | 'recent' | 'history'> & { attachments: Omit<Attachment, 'stopped'>[] } {
    const reading = { atMs: nowMs, counters: stats };
    const last = this.#readings.at(-1);
    const seconds = Math.max(nowMs - (last ?? reading).atMs, 1) / 1000;
    const rates = last && ratesBetween(last.counters, stats, seconds);
    if (rates) {
      const { misses, sets, evictions, expirations } = rates;
      const point = { gets: getsOf(rates), misses, sets, evictions, expirations };
      this.#history = [...this.#history, point].slice(-HISTORY_POINTS);
    }

    const kept = this.#readings.filter((earlier) => earlier === last || nowMs - earlier.atMs <= RECENT_MS);
    const first = kept[0] ?? reading;
    this.#readings = [...kept, reading].slice(-MAX_READINGS);
    const recent = { ms: nowMs - first.atMs, counts: increaseBetween(first.counters, stats) };

    const attachments = reports.map((report) => this.#follow(report, seconds));
    this.#attachments = new Map(attachments.map((attachment) => [holderId(attachment), attachment]));
    return { rates, recent, history: this.#history, attachments };
  }

  #follow(report: AttachmentReport, seconds: number): Omit<Attachment, 'stopped'> {
    const before = this.#attachments.get(holderId(report));
    if (before === undefined) return { ...report, rates: undefined, history: [] };
    const rates = ratesBetween(before.counters, report.counters, seconds);
    const history = [...before.history, getsOf(rates) + rates.sets].slice(-ATTACHMENT_HISTORY_POINTS);
    return { ...report, rates, history };
  }
}
