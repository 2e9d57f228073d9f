import { checkFunction, checkInteger, checkOptions, checkString, checkTtl } from '../../options/arguments.js';
import { type AnyFetchOptions, checkFetchOptions, copyOptions } from '../../fetch/request.js';
import type { ComputedFetchOptions, FetchOptions, Serializer, TtlOptions, WaitOptions } from '../../index.js';
import { digitsAsNumber } from '../arguments.js';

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
  /**
   * Makes `fetch` load without Redis once it has waited this many milliseconds for it, and at once if the client
   * is disconnected or fails. The result is stored nowhere, and the call's `onError` hears why. Default: `fetch`
   * waits and fails as the client does.
   */
  loadAnywayAfter?: number | undefined;
  /** Turns every value, strings too, into the bytes that Redis holds, in place of the built-in format. */
  serializer?: Serializer | undefined;
  /**
   * Called once an outage with why this process cannot listen for invalidations. Default: a process warning.
   */
  onError?: ((error: Error) => void) | undefined;
}

/**
 * How long a loaded value lives in Redis, how long this caller of `fetch` waits, and what a failure leads to. A
 * tier has no tags.
 */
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

/** The options of a tier's `fetch`, where `ttl` and `staleTtl` may be functions of the value. A tier has no tags. */
export type ComputedRedisFetchOptions<V> = Omit<ComputedFetchOptions<V>, 'tags'>;

export interface Settings {
  prefix: string;
  ttlMs: number;
  maxStalenessMs: number;
  maxLocalTtlMs: number;
  loadAnywayAfterMs: number | undefined;
  /** The pause between heartbeats, and between bids for the listener's lock. */
  beatMs: number;
  onError: (error: Error) => void;
}

const BEATS_PER_BOUND = 4;
/** However loose the bound, a dead listener is replaced this soon. */
const MAX_BEAT_MS = 250;
const HOUR_MS = 3_600_000;
const YEAR_MS = 365 * 24 * HOUR_MS;

const TIER_OPTIONS = [
  'prefix',
  'ttl',
  'maxStaleness',
  'maxLocalTtl',
  'loadAnywayAfter',
  'serializer',
  'onError',
];
const FETCH_DURATIONS = ['ttl', 'staleTtl', 'timeout', 'loadTimeout', 'retryAfter'] as const;
const FETCH_OPTIONS = [...FETCH_DURATIONS, 'signal', 'onError'];

export function settingsOf(options: RedisTierOptions): Settings {
  checkOptions(options, TIER_OPTIONS);
  const {
    prefix = '',
    ttl = 0,
    maxStaleness = 1000,
    maxLocalTtl = 60_000,
    loadAnywayAfter,
    onError = warn,
  } = options;
  checkRedisText(prefix, 'prefix');
  checkFunction(onError, 'onError');
  const maxStalenessMs = checkInteger(digitsAsNumber(maxStaleness), 'maxStaleness', 20, HOUR_MS);
  return {
    prefix,
    ttlMs: checkTtl(digitsAsNumber(ttl)),
    maxStalenessMs,
    maxLocalTtlMs: checkInteger(digitsAsNumber(maxLocalTtl), 'maxLocalTtl', 1, YEAR_MS),
    loadAnywayAfterMs:
      loadAnywayAfter === undefined
        ? undefined
        : checkInteger(digitsAsNumber(loadAnywayAfter), 'loadAnywayAfter', 1, HOUR_MS),
    beatMs: Math.min(maxStalenessMs / BEATS_PER_BOUND, MAX_BEAT_MS),
    onError,
  };
}

/** Whole milliseconds: 0 never expires, and a negative one already has. */
export function ttlOf(options: TtlOptions, settings: Settings): number {
  checkCallOptions(options, ['ttl']);
  const ttlMs = options.ttl === undefined ? settings.ttlMs : checkTtl(digitsAsNumber(options.ttl));
  return ttlMs > Number.MAX_SAFE_INTEGER ? 0 : ttlMs;
}

/** Checks them, and gives their durations as numbers. It runs on every hit, and so copies only when it must. */
export function fetchOptionsOf(given: AnyFetchOptions): AnyFetchOptions {
  checkCallOptions(given, FETCH_OPTIONS);
  const options = hasTextDuration(given) ? withNumericDurations(given) : given;
  checkFetchOptions(options);
  return options;
}

function hasTextDuration({ ttl, staleTtl, timeout, loadTimeout, retryAfter }: AnyFetchOptions): boolean {
  return isText(ttl) || isText(staleTtl) || isText(timeout) || isText(loadTimeout) || isText(retryAfter);
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function withNumericDurations(options: AnyFetchOptions): AnyFetchOptions {
  const durations = FETCH_DURATIONS.map((name) => [name, digitsAsNumber(options[name])] as const);
  return { ...copyOptions(options), ...Object.fromEntries(durations) };
}

function checkCallOptions(options: object, known: readonly string[]): void {
  if ((options as { tags?: unknown } | null)?.tags !== undefined) {
    throw new TypeError(
      'RedisTier has no tags, since other hosts would not hear of them. Delete the keys instead.',
    );
  }
  checkOptions(options, known);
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
