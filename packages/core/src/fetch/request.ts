// One call of `fetch`, as the single flight sees it. The cache and RedisTier each make their own.
import { AsyncResource } from 'node:async_hooks';
import type { Encoded } from '../codec/values.js';
import { checkTagList, tagsFrom } from '../entries/tags.js';
import type { Lifetime } from '../entries/writer.js';
import { ShmCacheError } from '../errors.js';
import { checkDuration, checkFunction, checkOptions, checkTtl } from '../options/arguments.js';
import type { ComputedFetchOptions, LoadContext } from '../types.js';
import { checkWait, WAIT_OPTIONS } from '../waiting/deadline.js';
import type { TagWatch } from './tag-watch.js';
import { Waiter } from '../waiting/waiters.js';

const FETCH_OPTIONS = ['ttl', 'staleTtl', ...WAIT_OPTIONS, 'loadTimeout', 'retryAfter', 'onError', 'tags'];
const DEFAULT_RETRY_AFTER_MS = 1000;

// Whatever the caller's type of value: every function of one accepts `never`.
export type AnyFetchOptions = ComputedFetchOptions<never>;
export type AnyLoader = (key: string, context: LoadContext<never>) => unknown;

export interface Loaded {
  /** The value, decoded for one more caller. */
  copy(): unknown;
  /** What to store under the lease. Without it, the value is not kept, or is kept elsewhere. */
  entry?: Encoded & Lifetime;
}

export interface Request {
  /** As the caller knows it. */
  readonly key: string;
  readonly options: AnyFetchOptions;
  /** Undefined when the loader found nothing. */
  readonly load: (context: LoadContext) => Promise<Loaded | undefined>;
  /** For a load that has tags. Called just before each. */
  readonly watchTags?: (() => TagWatch) | undefined;
}

export class Caller extends Waiter<unknown> {
  /** The failed loads that it has waited through. */
  failures = 0;
  /** Whether it joined its load after an invalidation that may have outdated that. */
  cameLate = false;

  constructor(readonly request: Request) {
    const { key, options } = request;
    super(
      options,
      () => new ShmCacheError('TIMEOUT', `Waited ${options.timeout} ms for ${JSON.stringify(key)} to load.`),
    );
  }

  /** Decoding may throw, which is this caller's alone to hear. */
  resolveWith(copy: () => unknown): void {
    try {
      this.resolve(copy());
    } catch (error) {
      this.reject(error);
    }
  }
}

/** Runs on every hit too, so it allocates nothing. */
export function checkFetchOptions(options: AnyFetchOptions): void {
  checkOptions(options, FETCH_OPTIONS);
  const { ttl, staleTtl, tags, loadTimeout, retryAfter, onError } = options;
  if (ttl !== undefined && typeof ttl !== 'function') checkTtl(ttl);
  if (staleTtl !== undefined && typeof staleTtl !== 'function') checkDuration(staleTtl, 'staleTtl');
  if (tags !== undefined && typeof tags !== 'function') checkTagList(tags);
  if (loadTimeout !== undefined) checkDuration(loadTimeout, 'loadTimeout');
  if (retryAfter !== undefined) checkDuration(retryAfter, 'retryAfter');
  if (onError !== undefined) checkFunction(onError, 'onError');
  checkWait(options);
}

/** The caller may reuse its object while it waits. A spread would miss what that inherits. */
export function copyOptions(options: AnyFetchOptions): AnyFetchOptions {
  const copy: Record<string, unknown> = {};
  for (const name of FETCH_OPTIONS) copy[name] = options[name as keyof AnyFetchOptions];
  return copy;
}

/** A waiter's load is started by a timer or by another call, whose AsyncLocalStorage it must not see. */
export function inCallerContext(load: Request['load']): Request['load'] {
  const resource = new AsyncResource('shmcache.fetch');
  return (context) => resource.runInAsyncScope(load, undefined, context);
}

export function lifetimeFor(
  value: unknown,
  { ttl, staleTtl, tags }: AnyFetchOptions,
  defaultTtlMs: number,
): Lifetime {
  const ttlMs = typeof ttl === 'function' ? ttl(value as never) : ttl;
  const staleMs = typeof staleTtl === 'function' ? staleTtl(value as never) : staleTtl;
  return {
    ttlMs: ttlMs === undefined ? defaultTtlMs : checkTtl(ttlMs),
    staleMs: staleMs === undefined ? 0 : checkDuration(staleMs, 'staleTtl'),
    tags: tagsFrom(typeof tags === 'function' ? tags(value as never) : tags),
  };
}

/** Infinity when there is none. */
export function loadTimeoutOf({ loadTimeout, timeout }: AnyFetchOptions): number {
  return loadTimeout ?? timeout ?? Infinity;
}

export function retryAfterOf({ retryAfter = DEFAULT_RETRY_AFTER_MS }: AnyFetchOptions): number {
  return Math.ceil(retryAfter);
}
