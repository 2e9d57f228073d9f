// Which keys are recorded. The rate only falls, so a key that is in the sample at the end has been throughout.

import { isSampled } from '@shmcache/core/recording';
import { UsageError } from '../errors/command-error.js';

/** What the recorder takes without much of a core, and a file grows by about a megabyte a second. */
const MOST_CALLS_PER_SECOND = 20_000;
/** The ring should outlast a recorder that has to wait this long for a core. */
const RING_LASTS_SECONDS = 0.05;
const USUAL_EVENT_BYTES = 40;
/** More would make a replay slower, and no more exact. */
const MOST_KEYS = 100_000;
const TOLERATED_LOSS = 0.01;
const LOWEST_RATE = 2 ** -20;

/** `0.1`, `10%` or `1/10`. A bare 10 could mean either of the last two. */
export function parseSampleRate(text: string): number {
  const [, amount, percentSign, divisor = 1] = /^(\d*\.?\d+) ?(?:(%)|\/ ?(\d+))?$/.exec(text.trim()) ?? [];
  const rate = Number(amount) / (percentSign ? 100 : Number(divisor));
  if (rate >= LOWEST_RATE && rate <= 1) return rate;
  throw new UsageError(`"${text}" is not a share of the keys, such as 0.1, 10% or 1/10`);
}

/** The calls on sampled keys over some time. */
export interface Traffic {
  recorded: number;
  lost: number;
}

export class Sample {
  rate: number;
  readonly #adapts: boolean;
  readonly #mostPerSecond: number;
  readonly #keys = new Set<string>();

  /** Without a `fixedRate`, it starts with all keys, and falls as the load demands. */
  constructor(fixedRate: number | undefined, ringBytes: number) {
    this.rate = fixedRate ?? 1;
    this.#adapts = fixedRate === undefined;
    this.#mostPerSecond = Math.min(MOST_CALLS_PER_SECOND, ringBytes / USUAL_EVENT_BYTES / RING_LASTS_SECONDS);
  }

  /** The keys seen, counted up to a little past `MOST_KEYS`. */
  get keys(): number {
    return this.#keys.size;
  }

  /** Whether the key with this hash is in the sample. */
  admit(hash: string): boolean {
    if (!isSampled(hash, this.rate)) return false;
    if (this.#adapts || this.#keys.size < MOST_KEYS) this.#keys.add(hash);
    return true;
  }

  /** `recent` came over `seconds`, and is part of `total`. */
  adapt(recent: Traffic, seconds: number, total: Traffic): void {
    const losing = recent.lost > 0 && total.lost > TOLERATED_LOSS * (total.recorded + total.lost);
    const excess = Math.max(
      (recent.recorded + recent.lost) / seconds / this.#mostPerSecond,
      this.#keys.size / MOST_KEYS,
      losing ? 2 : 0,
    );
    if (!this.#adapts || excess <= 1) return;
    this.rate = Math.max(this.rate / 2 ** Math.ceil(Math.log2(excess)), LOWEST_RATE);
    for (const hash of this.#keys) if (!isSampled(hash, this.rate)) this.#keys.delete(hash);
  }
}
