import expressSession, { type SessionData } from 'express-session';
import { checkDuration } from '../options/arguments.js';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

/** The options of a `ShmSessionStore`. */
export interface ShmSessionStoreOptions {
  /** Starts each session's key. Default: `'session:'`. */
  prefix?: string | undefined;
  /**
   * For how many milliseconds an idle session lasts if its cookie has no expiry. 0 means forever. Default:
   * one day.
   */
  ttl?: number | undefined;
}

type Callback<T = void> = (error: unknown, result?: T) => void;

const DAY_MS = 86_400_000;

/**
 * A store for express-session, which keeps sessions as JSON text. Give it a segment with `policy: 'none'`:
 * when that is full a new session fails with `FULL`, where any other evicts one. A failure goes to the call's
 * callback, or without one is an `error` event.
 */
export class ShmSessionStore extends expressSession.Store {
  readonly #cache: ShmCache;
  readonly #prefix: string;
  readonly #idleTtlMs: number;

  /**
   * Makes a store that keeps its sessions in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix` or a negative `ttl`.
   */
  constructor(cache: ShmCache, options: ShmSessionStoreOptions = {}) {
    super();
    checkCache(cache);
    this.#cache = cache;
    this.#prefix = prefixOf(options, 'session:', ['ttl']);
    this.#idleTtlMs = checkDuration(options.ttl ?? DAY_MS, 'ttl');
  }

  /** Calls back with the session, or with `null` if there is none. */
  override get(id: string, callback: Callback<SessionData | null>): void {
    this.#answer(callback, () => {
      const json = this.#cache.get(this.#prefix + id);
      return json === undefined ? null : parse(json);
    });
  }

  /** Stores the session until its cookie expires, or for the store's `ttl` if the cookie has no expiry. */
  override set(id: string, session: SessionData, callback?: Callback): void {
    this.#answer(callback, () => {
      this.#cache.set(this.#prefix + id, JSON.stringify(session), { ttl: this.#ttlMs(session) });
    });
  }

  /**
   * Renews the cookie and expiry alone, so it neither undoes another worker's change nor revives an ended
   * session.
   */
  override touch(id: string, session: SessionData, callback?: Callback): void {
    const renew = (json: unknown): string | undefined =>
      json === undefined ? undefined : JSON.stringify({ ...parse(json), cookie: session.cookie });
    this.#answer(callback, () => {
      this.#cache.update(this.#prefix + id, renew, { ttl: this.#ttlMs(session) });
    });
  }

  /** Removes the session, if there is one. */
  override destroy(id: string, callback?: Callback): void {
    this.#answer(callback, () => {
      this.#cache.delete(this.#prefix + id);
    });
  }

  /**
   * Calls back with every session, by its id. Visits every bucket. Growing that one object holds the event
   * loop for longer the more sessions there are.
   */
  override all(callback: Callback<Record<string, SessionData>>): void {
    this.#answerLater(callback, async () => {
      const sessions = Object.create(null) as Record<string, SessionData>;
      for await (const key of this.#cache.scan({ prefix: this.#prefix })) {
        const json = this.#cache.peek(key);
        if (json !== undefined) sessions[key.slice(this.#prefix.length)] = parse(json);
      }
      return sessions;
    });
  }

  /** Calls back with the number of sessions. Visits every bucket. */
  override length(callback: Callback<number>): void {
    this.#answerLater(callback, async () => {
      const keys = this.#cache.scan({ prefix: this.#prefix });
      let count = 0;
      while ((await keys.next()).done !== true) count++;
      return count;
    });
  }

  /** Removes every session under the store's prefix, and nothing else in the segment. */
  override clear(callback?: Callback): void {
    this.#answerLater(callback, async () => {
      await this.#cache.deleteByPrefixAsync(this.#prefix);
    });
  }

  #ttlMs(session: Partial<SessionData>): number {
    const expires = session.cookie?.expires;
    if (!expires) return this.#idleTtlMs;
    const remainingMs = new Date(expires).getTime() - Date.now();
    // To the cache 0 means forever, and a negative TTL means expired.
    return remainingMs > 0 ? remainingMs : -1;
  }

  /** Does the work now and calls back later, as a store must. With no callback, a failure is an event. */
  #answer<T>(callback: Callback<T> | undefined, work: () => T): void {
    try {
      const result = work();
      if (callback) process.nextTick(callback, null, result);
    } catch (error) {
      this.#fail(callback, error);
    }
  }

  #answerLater<T>(callback: Callback<T> | undefined, work: () => Promise<T>): void {
    work().then(
      (result) => this.#answer(callback, () => result),
      (error: unknown) => this.#fail(callback, error),
    );
  }

  #fail(callback: Callback<never> | undefined, error: unknown): void {
    process.nextTick(callback ?? ((): boolean => this.emit('error', error)), error);
  }
}

function parse(json: unknown): SessionData {
  return JSON.parse(json as string) as SessionData;
}
