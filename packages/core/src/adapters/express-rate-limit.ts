import type { ClientRateLimitInfo, Options, Store } from 'express-rate-limit';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';
import { checkWindow, type Count, HitCounters } from './hit-counters.js';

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

  readonly #path: string;
  readonly #counters: HitCounters;
  #windowMs: number | undefined;

  /**
   * Makes a store that keeps its counters in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix`.
   */
  constructor(cache: ShmCache, options: ShmRateLimitStoreOptions = {}) {
    checkCache(cache);
    this.prefix = prefixOf(options, 'rate-limit:');
    this.#path = cache.path;
    this.#counters = new HitCounters(cache, this.prefix);
  }

  /**
   * Sets the window, in milliseconds. express-rate-limit calls it. Warns if another limiter of this process has the
   * same segment and prefix, but another window.
   * @throws `RangeError` unless `windowMs` is above 0.
   */
  init({ windowMs }: Pick<Options, 'windowMs'>): void {
    this.#windowMs = checkWindow(windowMs, 'windowMs');
    warnOfOtherWindow(this.#path, this.prefix, this.#windowMs);
  }

  /** Returns a client's hits and the end of its window, or `undefined` if it has none. Counts no hit. */
  get(key: string): ClientRateLimitInfo | undefined {
    const count = this.#counters.read(key);
    return count && infoOf(count);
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
    return infoOf(this.#counters.add(key, this.#windowMs));
  }

  /** Takes back one hit, if the client's window is still open. The count never goes below 0. */
  decrement(key: string): void {
    this.#counters.refund(key);
  }

  /** Removes a client's counter, so that its next hit starts a new window. */
  resetKey(key: string): void {
    this.#counters.reset(key);
  }

  /**
   * Removes every counter under the store's prefix, and nothing else in the segment, while the event loop runs.
   * It holds at once for this store, and for other processes when the promise resolves.
   */
  resetAll(): Promise<void>;
  /** Removes every counter under the store's prefix. It holds at once for this store, without an `await`. */
  resetAll(): void;
  resetAll(): Promise<void> {
    return this.#counters.resetAll();
  }
}

function infoOf({ hits, remainingMs }: Count): ClientRateLimitInfo {
  return {
    totalHits: hits,
    resetTime: remainingMs === Infinity ? undefined : new Date(Date.now() + remainingMs),
  };
}

/** The windows of this thread's limiters, by segment and prefix. Another process's may be those of an older deploy. */
const windowsInUse = new Map<string, Set<number>>();

function warnOfOtherWindow(path: string, prefix: string, windowMs: number): void {
  const counters = `${path}\0${prefix}`;
  const windows = windowsInUse.get(counters) ?? new Set();
  if (windows.has(windowMs)) return;
  windowsInUse.set(counters, windows.add(windowMs));
  if (windows.size === 1) return;
  process.emitWarning(
    `Rate limiters with windows of ${[...windows].join(' and ')} ms share the counters under ` +
      `${JSON.stringify(prefix)} in ${path}, so neither limit holds. Give each store a prefix of its own, as in ` +
      "new ShmRateLimitStore(cache, { prefix: 'login:' }).",
    { code: 'SHMCACHE_SHARED_COUNTERS' },
  );
}
