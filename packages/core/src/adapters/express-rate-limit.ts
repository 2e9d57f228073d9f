import type { ClientRateLimitInfo, Options, Store } from 'express-rate-limit';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

export interface ShmRateLimitStoreOptions {
  /** Starts each counter's key. Limiters that must count apart need one each. Default: `'rate-limit:'`. */
  prefix?: string | undefined;
}

/** A store for express-rate-limit: one atomic counter a client, which expires with its window. */
export class ShmRateLimitStore implements Store {
  readonly prefix: string;
  readonly localKeys = false;

  readonly #cache: ShmCache;
  #windowMs: number | undefined;

  constructor(cache: ShmCache, options: ShmRateLimitStoreOptions = {}) {
    checkCache(cache);
    this.#cache = cache;
    this.prefix = prefixOf(options, 'rate-limit:');
  }

  init({ windowMs }: Pick<Options, 'windowMs'>): void {
    // To the cache a TTL of 0 means forever, which would lock a client out for good.
    if (!(windowMs > 0)) throw new RangeError(`windowMs must be above 0, not ${windowMs}`);
    this.#windowMs = windowMs;
  }

  get(key: string): ClientRateLimitInfo | undefined {
    const totalHits = this.#cache.peek(this.prefix + key);
    return typeof totalHits === 'number' ? { totalHits, resetTime: this.#resetTime(key) } : undefined;
  }

  increment(key: string): ClientRateLimitInfo {
    if (this.#windowMs === undefined) {
      throw new TypeError('The store has no window: pass it to rateLimit() with a windowMs above 0');
    }
    const totalHits = this.#cache.increment(this.prefix + key, 1, { ttl: this.#windowMs });
    return { totalHits, resetTime: this.#resetTime(key) };
  }

  /** Once the window has ended there is nothing to give back: a negative count would be free requests. */
  decrement(key: string): void {
    this.#cache.update(this.prefix + key, (hits) =>
      typeof hits === 'number' ? Math.max(hits - 1, 0) : undefined,
    );
  }

  resetKey(key: string): void {
    this.#cache.delete(this.prefix + key);
  }

  resetAll(): void {
    this.#cache.deleteByPrefix(this.prefix);
  }

  #resetTime(key: string): Date | undefined {
    const info = this.#cache.info(this.prefix + key);
    // The counter was there a moment ago, so its window has just ended.
    if (info === undefined) return new Date();
    return info.expiresAt === undefined ? undefined : new Date(info.expiresAt);
  }
}
