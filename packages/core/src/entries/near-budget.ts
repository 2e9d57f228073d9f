// Keeps a near cache from costing more than it saves.
//
// A lookup costs over a third of a plain get of a short string, and keeping an object costs more than decoding it again.
// Both are wasted on keys that do not come back, or that change first. So each is paid for from what hits have saved,
// and from a small allowance for other gets, by which the near cache finds out when it would gain again.
//
// Amounts are roughly nanoseconds. Only their ratios matter.
import { Stored } from '../native/addon.js';

const LOOKUP = 100;
const KEEPING = 1000;
/** With no hits, one get in 100 looks, and one in 250 keeps. */
const LOOKUP_ALLOWANCE = LOOKUP / 100;
const KEEPING_ALLOWANCE = KEEPING / 250;
/** A value is looked up several times before it is warm enough to be hit. */
const LOOKUPS_TO_FILL = 8;
/** So that a near cache of a few values is not put off by a few misses. */
const LEAST_ENTRIES = 100;

/** What a hit saves: copying the value, and for an object decoding it. An integer, which V8 need not box. */
export function savingOf(type: Stored, bytes: number): number {
  return type > Stored.Bytes ? 60 + (bytes >> 1) : 10 + (bytes >> 4);
}

export class NearBudget {
  readonly #maxForLookups: number;
  readonly #maxForKeeping: number;
  #forLookups: number;
  #forKeeping: number;

  /** It starts with, and can save up, enough to fill the near cache. */
  constructor(maxEntries: number) {
    const entries = Math.max(maxEntries, LEAST_ENTRIES);
    this.#forLookups = this.#maxForLookups = entries * LOOKUPS_TO_FILL * LOOKUP;
    this.#forKeeping = this.#maxForKeeping = entries * KEEPING;
  }

  /** Asked once for each get. */
  allowsLookup(): boolean {
    if (this.#forKeeping < this.#maxForKeeping) this.#forKeeping += KEEPING_ALLOWANCE;
    if (this.#forLookups > 0) return true;
    this.#forLookups += LOOKUP_ALLOWANCE;
    return false;
  }

  /** For a lookup after which the engine had to be asked anyway. */
  payForLookup(): void {
    this.#forLookups -= LOOKUP;
  }

  tryPayForKeeping(): boolean {
    if (this.#forKeeping < KEEPING) return false;
    this.#forKeeping -= KEEPING;
    return true;
  }

  /** Large values also cost more to keep, so it takes at least eight hits to pay for keeping one. */
  earn(saving: number): void {
    if (this.#forLookups < this.#maxForLookups) this.#forLookups += saving;
    if (this.#forKeeping < this.#maxForKeeping) this.#forKeeping += Math.min(saving, KEEPING) >> 3;
  }
}
