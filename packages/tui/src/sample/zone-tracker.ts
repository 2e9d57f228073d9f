// Keeps the zones in the order of the ring, and turns it.
import type { ZoneSummary } from '@shmcache/core';
import type { Measurements } from './snapshot.js';

/** A summary costs about a microsecond, and there can be 65,535. So many are read less often than the rest. */
const ZONES_READ_PER_MS = { inFocus: 4, otherwise: 1 };
/** Any faster, and the ring would seem to stand still or run backwards, like a wheel on film. */
const MAX_TURN_PER_READING = 1 / 8;
const QUEUE_ORDER = { free: 0, main: 1, probation: 2 };

export class ZoneTracker {
  #zones: ZoneSummary[] = [];
  #serial = Infinity;
  #turn = 0;
  #readAtMs = -Infinity;

  get ring(): Pick<Measurements, 'zones' | 'ringTurn'> {
    return { zones: this.#zones, ringTurn: this.#turn };
  }

  /** Another `count` of zones means that the segment was migrated. */
  isDue(count: number, nowMs: number, isInFocus: boolean): boolean {
    const pace = isInFocus ? ZONES_READ_PER_MS.inFocus : ZONES_READ_PER_MS.otherwise;
    return nowMs - this.#readAtMs >= count / pace || count !== this.#zones.length;
  }

  /** The ring turns by one zone for each zone opened. */
  record(zones: ZoneSummary[], nowMs: number): void {
    // The first reading delays no other: `--once` and `--json` print the second.
    if (this.#zones.length > 0) this.#readAtMs = nowMs;
    const serial = zones.reduce((highest, zone) => Math.max(highest, zone.serial), 0);
    const opened = Math.max(0, serial - this.#serial);
    this.#turn = (this.#turn + Math.min(opened / zones.length, MAX_TURN_PER_READING)) % 1;
    this.#serial = serial;
    this.#zones = zones.toSorted(
      (a, b) => QUEUE_ORDER[a.queue] - QUEUE_ORDER[b.queue] || a.serial - b.serial,
    );
  }
}
