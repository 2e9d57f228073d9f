import type { ClientRateLimitInfo, Options, Store } from 'express-rate-limit';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

/** The options of a `ShmRateLimitStore`. */
export interface ShmRateLimitStoreOptions {
  /** Starts each counter's key. Limiters that must count apart need one each. Default: `'rate-limit:'`. */
  prefix?: string | undefined;
}

/**
 * A store for express-rate-limit: one atomic counter a client, which expires with its window. Give it a segment
 * with `policy: 'none'`, so that a flood of new clients cannot evict a counter.
 */
export class ShmRateLimitStore implements Store {
  /** Starts each counter's key in the segment. */
  readonly prefix: string;
  /** Tells express-rate-limit that the counters are shared with other instances. */
  readonly localKeys = false;

  readonly #cache: ShmCache;
  #windowMs: number | undefined;
  /** While `resetAll` is under way: the clients that have been reset ahead of it. */
  #resetEarly: Set<string> | undefined;

  /**
   * Makes a store that keeps its counters in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix`.
   */
  constructor(cache: ShmCache, options: ShmRateLimitStoreOptions = {}) {
    checkCache(cache);
    this.#cache = cache;
    this.prefix = prefixOf(options, 'rate-limit:');
  }

  /**
   * Sets the window, in milliseconds. express-rate-limit calls it.
   * @throws `RangeError` unless `windowMs` is above 0.
   */
  init({ windowMs }: Pick<Options, 'windowMs'>): void {
    // To the cache a TTL of 0 means forever, which would lock a client out for good.
    if (!(windowMs > 0)) throw new RangeError(`windowMs must be above 0, not ${windowMs}`);
    this.#windowMs = windowMs;
  }

  /** Returns a client's hits and the end of its window, or `undefined` if it has none. Counts no hit. */
  get(key: string): ClientRateLimitInfo | undefined {
    const totalHits = this.#cache.peek(this.#counterOf(key));
    return typeof totalHits === 'number' ? { totalHits, resetTime: this.#resetTime(key) } : undefined;
  }

  /**
   * Counts a hit, and returns the client's hits and the end of its window. The first hit starts the window.
   * @throws `TypeError` if the store has not been given to `rateLimit()`; `FULL` for a new client that finds no
   * room under the policy `'none'`.
   */
  increment(key: string): ClientRateLimitInfo {
    if (this.#windowMs === undefined) {
      throw new TypeError('The store has no window: pass it to rateLimit() with a windowMs above 0');
    }
    const totalHits = this.#cache.increment(this.#counterOf(key), 1, { ttl: this.#windowMs });
    return { totalHits, resetTime: this.#resetTime(key) };
  }

  /** Takes back one hit, if the client's window is still open. The count never goes below 0. */
  decrement(key: string): void {
    // A negative count would be free requests.
    this.#cache.update(this.#counterOf(key), (hits) =>
      typeof hits === 'number' ? Math.max(hits - 1, 0) : undefined,
    );
  }

  /** Removes a client's counter, so that its next hit starts a new window. */
  resetKey(key: string): void {
    this.#cache.delete(this.#counterOf(key));
  }

  /**
   * Removes every counter under the store's prefix, and nothing else in the segment, while the event loop runs.
   * It holds at once for this store, and for other processes when the promise resolves.
   */
  resetAll(): Promise<void>;
  /** Removes every counter under the store's prefix. It holds at once for this store, without an `await`. */
  resetAll(): void;
  async resetAll(): Promise<void> {
    const resetEarly = (this.#resetEarly = new Set());
    try {
      await this.#cache.deleteByPrefixAsync(this.prefix);
    } finally {
      if (this.#resetEarly === resetEarly) this.#resetEarly = undefined;
    }
  }

  #counterOf(client: string): string {
    const key = this.prefix + client;
    if (this.#resetEarly?.has(client) === false) {
      this.#cache.delete(key);
      this.#resetEarly.add(client);
    }
    return key;
  }

  #resetTime(key: string): Date | undefined {
    const info = this.#cache.info(this.#counterOf(key));
    // The counter was there a moment ago, so its window has just ended.
    if (info === undefined) return new Date();
    return info.expiresAt === undefined ? undefined : new Date(info.expiresAt);
  }
}
