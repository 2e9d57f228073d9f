import { checkFunction, checkInteger, checkOptions, checkString, checkTtl } from '../../options/arguments.js';
import type { FetchOptions, Serializer, TtlOptions, WaitOptions } from '../../index.js';

/** The options of a `RedisTier`. */
export interface RedisTierOptions {
  /** Starts each key in Redis, after the client's own `keyPrefix`. Only these keys are tracked. Default: none. */
  prefix?: string | undefined;
  /**
   * The time to live in Redis, in milliseconds, of writes that give none. 0 and `Infinity` mean no expiry.
   * Default: 0.
   */
  ttl?: number | undefined;
  /** A read reflects every write older than this many milliseconds: from 20 to an hour. Default: 1,000. */
  maxStaleness?: number | undefined;
  /** The longest that a local copy is kept, in milliseconds, whatever its key's TTL. Default: 60,000. */
  maxLocalTtl?: number | undefined;
  /** Turns every value, strings too, into the bytes that Redis holds, in place of the built-in format. */
  serializer?: Serializer | undefined;
  /**
   * Called once an outage with why this process cannot listen for invalidations. Default: a process warning.
   */
  onError?: ((error: Error) => void) | undefined;
}

/** How long a loaded value lives in Redis, how long this caller of `fetch` waits, and what a failure leads to. */
export interface RedisFetchOptions extends TtlOptions, WaitOptions {
  /** How much longer than `ttl` Redis keeps the value, while `fetch` refreshes it. Default: 0. */
  staleTtl?: FetchOptions['staleTtl'];
  /** The longest that a load may take; when given, it goes on without its callers. Default: `timeout`. */
  loadTimeout?: FetchOptions['loadTimeout'];
  /** How long after a failed refresh nobody on this host tries another. Default: 1,000. */
  retryAfter?: FetchOptions['retryAfter'];
  /** Hears of a failed refresh, or a result that Redis did not store. Default: a process warning. */
  onError?: FetchOptions['onError'];
}

export interface Settings {
  prefix: string;
  ttlMs: number;
  maxStalenessMs: number;
  maxLocalTtlMs: number;
  /** The pause between heartbeats, and between bids for the listener's lock. */
  beatMs: number;
  onError: (error: Error) => void;
}

const BEATS_PER_BOUND = 4;
/** However loose the bound, a dead listener is replaced this soon. */
const MAX_BEAT_MS = 250;
const HOUR_MS = 3_600_000;
const YEAR_MS = 365 * 24 * HOUR_MS;

export function settingsOf(options: RedisTierOptions): Settings {
  checkOptions(options, ['prefix', 'ttl', 'maxStaleness', 'maxLocalTtl', 'serializer', 'onError']);
  const { prefix = '', ttl = 0, maxStaleness = 1000, maxLocalTtl = 60_000, onError = warn } = options;
  checkRedisText(prefix, 'prefix');
  checkFunction(onError, 'onError');
  const maxStalenessMs = checkInteger(maxStaleness, 'maxStaleness', 20, HOUR_MS);
  return {
    prefix,
    ttlMs: checkTtl(ttl),
    maxStalenessMs,
    maxLocalTtlMs: checkInteger(maxLocalTtl, 'maxLocalTtl', 1, YEAR_MS),
    beatMs: Math.min(maxStalenessMs / BEATS_PER_BOUND, MAX_BEAT_MS),
    onError,
  };
}

/** Whole milliseconds: 0 never expires, and a negative one already has. */
export function ttlOf(options: TtlOptions, settings: Settings): number {
  checkOptions(options, ['ttl']);
  const ttlMs = options.ttl === undefined ? settings.ttlMs : checkTtl(options.ttl);
  return ttlMs > Number.MAX_SAFE_INTEGER ? 0 : ttlMs;
}

/** UTF-8 has no spelling for half of a surrogate pair. */
export function survivesUtf8(text: string): boolean {
  return !/\p{Surrogate}/u.test(text);
}

/** Redis would know the key under another name, and its invalidations would miss the local copy. */
export function checkRedisText(value: unknown, name: string): void {
  checkString(value, name);
  if (!survivesUtf8(value)) throw new RangeError(`${name} holds a lone surrogate, which Redis cannot keep`);
}

function warn(error: Error): void {
  process.emitWarning(`RedisTier is not listening for invalidations: ${error.message}`, {
    code: 'SHMCACHE_REDIS_NOT_LISTENING',
  });
}
