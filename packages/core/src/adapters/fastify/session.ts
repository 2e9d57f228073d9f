import type { ShmCache } from '../../index.js';
import { answer } from '../callbacks.js';
import { Sessions } from '../sessions.js';

/** The options of a `ShmSessionStore`. */
export interface ShmSessionStoreOptions {
  /** Starts each session's key. Default: `'session:'`. */
  prefix?: string | undefined;
  /**
   * For how many milliseconds a session lasts after it was last saved, if its cookie has no expiry. 0 means
   * forever. Default: one day.
   */
  ttl?: number | undefined;
}

/** What a store needs to know of a session. The rest is stored as JSON. */
export interface StoredSession {
  /** The session's cookie. */
  cookie: {
    /** When the cookie ends, and the session with it. */
    expires?: Date | string | null | undefined;
  };
}

/**
 * A store for `@fastify/session`, which keeps sessions as JSON text. Give it a segment with `policy: 'none'`: when
 * that is full a new session fails with `FULL`, where any other evicts one.
 */
export class ShmSessionStore {
  readonly #sessions: Sessions<StoredSession>;

  /**
   * Makes a store that keeps its sessions in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix` or a negative `ttl`.
   */
  constructor(cache: ShmCache, options: ShmSessionStoreOptions = {}) {
    this.#sessions = new Sessions(cache, options);
  }

  /** Calls back with the session, or with `null` if there is none. */
  get<Session extends StoredSession>(
    id: string,
    callback: (error: Error | null, session?: Session | null) => void,
  ): void {
    answer(callback, () => {
      const session = this.#sessions.read(id) as Session | null;
      return session && Object.assign(session, { [readMark(id)]: undefined });
    });
  }

  /**
   * Stores the session until its cookie expires, or for the store's `ttl` if the cookie has no expiry. One that has
   * ended since it was read stays ended, and that is no error.
   */
  set(id: string, session: StoredSession, callback: (error: Error | null) => void): void {
    answer(callback, () => {
      if (readMark(id) in session) this.#sessions.markStored(id, session);
      this.#sessions.save(id, session, withoutOriginalExpiry(session));
    });
  }

  /** Removes the session, if there is one. */
  destroy(id: string, callback: (error: Error | null) => void): void {
    answer(callback, () => this.#sessions.remove(id));
  }
}

/**
 * The plugin copies a session's enumerable properties to an object of its own, so only one of those can tell `set`
 * that the session came from `get`. Its value is `undefined`, which JSON leaves out. Its name holds the id, so that
 * data which is copied to another session does not mark that.
 */
function readMark(id: string): string {
  return `shmcache:${id}`;
}

/**
 * The plugin adds `originalExpires` to each cookie that it has read, and derives it anew on the next read. Stored, it
 * would make a session grow on its second request, for which a full segment has no room.
 */
function withoutOriginalExpiry(session: StoredSession): StoredSession {
  const cookie: StoredSession['cookie'] & { toJSON?: () => object } = session.cookie;
  const fields = { ...(cookie.toJSON?.() ?? cookie), originalExpires: undefined };
  return { ...session, cookie: fields as StoredSession['cookie'] };
}
