// What the rate limit stores of all frameworks share.

import { inspect } from 'node:util';
import type { ShmCache } from '../index.js';
import { digitsAsNumber } from './arguments.js';
import { segmentKey } from './keys.js';

export interface Count {
  hits: number;
  /** Until the window ends. */
  remainingMs: number;
}

/** To the cache a TTL of 0 means forever, which would lock a client out for good. */
export function checkWindow(window: unknown, name: string): number {
  const windowMs = digitsAsNumber(window);
  if (typeof windowMs === 'number' && windowMs > 0) return windowMs;
  throw new RangeError(`${name} must be above 0, as a number of milliseconds, not ${inspect(window)}`);
}

/** One atomic counter for each client, which expires with its window. */
export class HitCounters {
  readonly #cache: ShmCache;
  readonly #prefix: string;
  /** While `resetAll` is under way: the counters that have been reset ahead of it. */
  #resetEarly: Set<string> | undefined;

  constructor(cache: ShmCache, prefix: string) {
    this.#cache = cache;
    this.#prefix = prefix;
  }

  read(client: string): Count | undefined {
    const key = this.#keyOf(client);
    const hits = this.#cache.peek(key);
    return typeof hits === 'number' ? this.#countOf(key, hits) : undefined;
  }

  /** The first hit starts the window, and later ones leave it alone. */
  add(client: string, windowMs: number): Count {
    const key = this.#keyOf(client);
    return this.#countOf(key, this.#cache.increment(key, 1, { ttl: windowMs }));
  }

  refund(client: string): Count | undefined {
    const key = this.#keyOf(client);
    // A negative count would be free requests.
    const hits = this.#cache.update(key, (old) =>
      typeof old === 'number' ? Math.max(old - 1, 0) : undefined,
    );
    return hits === undefined ? undefined : this.#countOf(key, hits);
  }

  /** Keeps the client's hits for `durationMs` from now. */
  prolong(client: string, durationMs: number): void {
    this.#cache.touch(this.#keyOf(client), durationMs);
  }

  reset(client: string): void {
    this.#cache.delete(this.#keyOf(client));
  }

  /** Holds at once for these counters, and for other processes when it resolves. */
  async resetAll(): Promise<void> {
    const resetEarly = (this.#resetEarly = new Set());
    try {
      await this.#cache.deleteByPrefixAsync(this.#prefix);
    } finally {
      if (this.#resetEarly === resetEarly) this.#resetEarly = undefined;
    }
  }

  #keyOf(client: string): string {
    const key = segmentKey(this.#prefix, client);
    if (this.#resetEarly?.has(key) === false) {
      this.#cache.delete(key);
      this.#resetEarly.add(key);
    }
    return key;
  }

  #countOf(key: string, hits: number): Count {
    const info = this.#cache.info(key);
    // The counter was there a moment ago, so without one its window has just ended.
    return { hits, remainingMs: info === undefined ? 0 : (info.ttl ?? Infinity) };
  }
}
