import type { ShmCache } from '../../index.js';
import { checkCache, digitsAsNumber, prefixOf } from '../arguments.js';
import { answer } from '../callbacks.js';
import { checkWindow, type Count, HitCounters } from '../hit-counters.js';
import { keyPart } from '../keys.js';

/** The options of `createRateLimitStore`. */
export interface RateLimitStoreOptions {
  /** Starts each counter's key. Applications that share a segment need one each. Default: `'fastify-rate-limit:'`. */
  prefix?: string | undefined;
}

/** Gets a failure, or else a client's count. */
export type RateLimitCallback = (
  error: Error | null,
  result?: {
    /** The client's hits in its window. */
    current: number;
    /** The milliseconds until that window ends. */
    ttl: number;
  },
) => void;

/** The counters of one limit. `@fastify/rate-limit` makes it and calls it. */
export interface RateLimitStore {
  /** Counts a hit. The first one starts a window of `timeWindow` milliseconds. */
  incr(key: string, callback: RateLimitCallback, timeWindow: number, max: number): void;
  /** Gives a client's hits, and counts none. */
  read(key: string, callback: RateLimitCallback): void;
  /** Takes back one hit, if the client's window is still open. The count never goes below 0. */
  decr(key: string, callback: RateLimitCallback): void;
  /** Returns the store of a route or a limiter that has options of its own. */
  child(settings: object): RateLimitStore;
}

/** What the plugin tells a store of its limit. */
interface Settings {
  max?: unknown;
  timeWindow?: unknown;
  continueExceeding?: boolean;
  exponentialBackoff?: boolean;
  groupId?: string;
  /** Absent for the plugin's own limit, and empty for one from `rateLimit()` or `createRateLimit()`. */
  routeInfo?: { method?: string | string[]; url?: string };
}

const NO_HITS: Count = { hits: 0, remainingMs: 0 };

/**
 * Returns the class to give `@fastify/rate-limit` as its `store`. It keeps one atomic counter in `cache` for each
 * limit and client, and never closes the cache. Give it a segment with `policy: 'none'`, so that a flood of new
 * clients cannot evict a counter.
 * @throws `RangeError` for an empty `prefix`.
 */
export function createRateLimitStore(
  cache: ShmCache,
  options: RateLimitStoreOptions = {},
): new (settings: object) => RateLimitStore {
  checkCache(cache);
  const counters = new HitCounters(cache, prefixOf(options, 'fastify-rate-limit:'));
  const names = new LimitNames();
  return class extends Limit {
    constructor(settings: Settings) {
      super(counters, names, settings);
    }
  };
}

/** Names each limit alike in every worker, and apart from the others, as the plugin's own store keeps them. */
class LimitNames {
  /** Whether a request has been counted. */
  isServing = false;

  readonly #uses = new Map<string, number>();

  next({ max, timeWindow, groupId, routeInfo }: Settings): string {
    // Limits that shared a counter but not a window would end each other's windows.
    if (groupId) return `group ${groupId} ${figureOf(timeWindow)}`;
    const owner = ownerOf(routeInfo);
    const name = `${owner} ${figureOf(max)}/${figureOf(timeWindow)}`;
    // A limiter that a request makes has no place in an order, and with counters of its own would limit nobody.
    if (this.isServing && owner === 'limiter') return name;
    // Nothing else tells like limits apart, and workers that run the same code make them in the same order.
    const uses = (this.#uses.get(name) ?? 0) + 1;
    this.#uses.set(name, uses);
    return uses === 1 ? name : `${name} #${uses}`;
  }
}

function ownerOf(route: Settings['routeInfo']): string {
  if (route === undefined) return 'global';
  return route.url === undefined ? 'limiter' : `${String(route.method)} ${route.url}`;
}

/** A setting may also be a function of the request. */
function figureOf(setting: unknown): string {
  return typeof setting === 'number' ? String(setting) : '*';
}

class Limit implements RateLimitStore {
  readonly #counters: HitCounters;
  readonly #names: LimitNames;
  readonly #settings: Settings;
  readonly #scope: string;

  constructor(counters: HitCounters, names: LimitNames, settings: Settings) {
    this.#counters = counters;
    this.#names = names;
    this.#settings = settings;
    this.#scope = keyPart(names.next(settings));
  }

  incr(key: string, callback: RateLimitCallback, timeWindow: number, max: number): void {
    this.#names.isServing = true;
    report(callback, () => {
      this.#checkPlugin(timeWindow);
      // The plugin allows a window of 0, in which each hit is the only one.
      if (digitsAsNumber(timeWindow) === 0) return { hits: 1, remainingMs: 0 };
      const windowMs = checkWindow(timeWindow, 'timeWindow');
      const count = this.#counters.add(this.#scope + key, windowMs);
      const penaltyMs = this.#penaltyMs(count.hits - max, windowMs);
      if (penaltyMs === undefined) return count;
      this.#counters.prolong(this.#scope + key, penaltyMs);
      return { hits: count.hits, remainingMs: penaltyMs };
    });
  }

  read(key: string, callback: RateLimitCallback): void {
    report(callback, () => this.#counters.read(this.#scope + key));
  }

  decr(key: string, callback: RateLimitCallback): void {
    report(callback, () => this.#counters.refund(this.#scope + key));
  }

  child(settings: Settings): RateLimitStore {
    return new Limit(this.#counters, this.#names, settings);
  }

  /** How long a client must now stay away, if a hit that is `excess` over the limit changes that. */
  #penaltyMs(excess: number, windowMs: number): number | undefined {
    const { continueExceeding, exponentialBackoff } = this.#settings;
    if (!(excess > 0)) return undefined;
    if (continueExceeding) return windowMs;
    return exponentialBackoff ? Math.min(windowMs * 2 ** (excess - 1), Number.MAX_SAFE_INTEGER) : undefined;
  }

  /** Version 9 passes `max` where later ones pass the window. Taken for that, it would limit nobody. */
  #checkPlugin(timeWindow: number): void {
    const expected = this.#settings.timeWindow;
    if (typeof expected === 'number' && timeWindow !== expected)
      throw new TypeError('shmcache/fastify needs @fastify/rate-limit 10 or later');
  }
}

function report(callback: RateLimitCallback, work: () => Count | undefined): void {
  answer(callback, () => {
    const { hits, remainingMs } = work() ?? NO_HITS;
    return { current: hits, ttl: remainingMs };
  });
}
