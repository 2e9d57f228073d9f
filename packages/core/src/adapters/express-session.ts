import expressSession, { type SessionData } from 'express-session';
import type { ShmCache } from '../index.js';
import { answer } from './callbacks.js';
import { Sessions } from './sessions.js';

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
type Store = expressSession.Store;

/**
 * A store for express-session, which keeps sessions as JSON text. Give it a segment with `policy: 'none'`:
 * when that is full a new session fails with `FULL`, where any other evicts one. A failure goes to the call's
 * callback, or without one is an `error` event.
 */
export class ShmSessionStore extends expressSession.Store {
  readonly #sessions: Sessions<SessionData>;

  /**
   * Makes a store that keeps its sessions in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix` or a negative `ttl`.
   */
  constructor(cache: ShmCache, options: ShmSessionStoreOptions = {}) {
    super();
    this.#sessions = new Sessions(cache, options);
  }

  /** Calls back with the session, or with `null` if there is none. */
  override get(id: string, callback: Callback<SessionData | null>): void {
    this.#answer(callback, () => this.#sessions.read(id));
  }

  /**
   * Stores the session until its cookie expires, or for the store's `ttl` if the cookie has no expiry. One that has
   * ended since it was read stays ended, and that is no error.
   */
  override set(id: string, session: SessionData, callback?: Callback): void {
    this.#answer(callback, () => this.#sessions.save(id, session));
  }

  /**
   * Renews the cookie and expiry alone, so it neither undoes another worker's change nor revives an ended
   * session.
   */
  override touch(id: string, session: SessionData, callback?: Callback): void {
    this.#answer(callback, () => this.#sessions.renew(id, session));
  }

  /** Removes the session, if there is one. */
  override destroy(id: string, callback?: Callback): void {
    this.#answer(callback, () => this.#sessions.remove(id));
  }

  /**
   * Calls back with every session, by its id. Visits every bucket. Growing that one object holds the event
   * loop for longer the more sessions there are.
   */
  override all(callback: Callback<Record<string, SessionData>>): void {
    this.#answer(callback, () => this.#sessions.all());
  }

  /** Calls back with the number of sessions. Visits every bucket. */
  override length(callback: Callback<number>): void {
    this.#answer(callback, () => this.#sessions.count());
  }

  /** Removes every session under the store's prefix, and nothing else in the segment. */
  override clear(callback?: Callback): void {
    this.#answer(callback, () => this.#sessions.clear());
  }

  /** Gives a request its own copy of a session that `get` has read. express-session calls it. */
  override createSession(
    ...[request, data]: Parameters<Store['createSession']>
  ): ReturnType<Store['createSession']> {
    const session = super.createSession(request, data);
    if (this.#sessions.wasStored(session.id, data)) this.#sessions.markStored(session.id, session);
    return session;
  }

  #answer<T>(callback: Callback<T> | undefined, work: () => T | Promise<T>): void {
    answer(callback ?? ((error) => void (error && this.emit('error', error))), work);
  }
}
