import expressSession, { type SessionData } from 'express-session';
import { checkDuration } from '../options/arguments.js';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

export interface ShmSessionStoreOptions {
  /** Starts each session's key. Default: `'session:'`. */
  prefix?: string | undefined;
  /** How long an idle session lasts when its cookie has no expiry. 0 means forever. Default: one day. */
  ttl?: number | undefined;
}

type Callback<T = void> = (error: unknown, result?: T) => void;

const DAY_MS = 86_400_000;

/** A store for express-session. Sessions are JSON text, as express-session expects of a store. */
export class ShmSessionStore extends expressSession.Store {
  readonly #cache: ShmCache;
  readonly #prefix: string;
  readonly #idleTtlMs: number;

  constructor(cache: ShmCache, options: ShmSessionStoreOptions = {}) {
    super();
    checkCache(cache);
    this.#cache = cache;
    this.#prefix = prefixOf(options, 'session:', ['ttl']);
    this.#idleTtlMs = checkDuration(options.ttl ?? DAY_MS, 'ttl');
  }

  override get(id: string, callback: Callback<SessionData | null>): void {
    this.#answer(callback, () => {
      const json = this.#cache.get(this.#prefix + id);
      return json === undefined ? null : parse(json);
    });
  }

  override set(id: string, session: SessionData, callback?: Callback): void {
    this.#answer(callback, () => {
      this.#cache.set(this.#prefix + id, JSON.stringify(session), { ttl: this.#ttlMs(session) });
    });
  }

  /** Renews the cookie alone, so it neither undoes another worker's change nor revives an ended session. */
  override touch(id: string, session: SessionData, callback?: Callback): void {
    const renew = (json: unknown): string | undefined =>
      json === undefined ? undefined : JSON.stringify({ ...parse(json), cookie: session.cookie });
    this.#answer(callback, () => {
      this.#cache.update(this.#prefix + id, renew, { ttl: this.#ttlMs(session) });
    });
  }

  override destroy(id: string, callback?: Callback): void {
    this.#answer(callback, () => {
      this.#cache.delete(this.#prefix + id);
    });
  }

  /** Every session, by its id. */
  override all(callback: Callback<Record<string, SessionData>>): void {
    this.#answer(callback, () => {
      const sessions = Object.create(null) as Record<string, SessionData>;
      for (const [key, json] of this.#cache.entries({ prefix: this.#prefix })) {
        sessions[key.slice(this.#prefix.length)] = parse(json);
      }
      return sessions;
    });
  }

  override length(callback: Callback<number>): void {
    this.#answer(callback, () => {
      const keys = this.#cache.keys({ prefix: this.#prefix });
      let count = 0;
      while (keys.next().done !== true) count++;
      return count;
    });
  }

  /** Deletes the sessions, and nothing else in the segment. */
  override clear(callback?: Callback): void {
    this.#answer(callback, () => {
      this.#cache.deleteByPrefix(this.#prefix);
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
      process.nextTick(callback ?? ((): boolean => this.emit('error', error)), error);
    }
  }
}

function parse(json: unknown): SessionData {
  return JSON.parse(json as string) as SessionData;
}
