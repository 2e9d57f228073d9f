// What the session stores of all frameworks share.

import { checkDuration } from '../options/arguments.js';
import type { SetOptions, ShmCache } from '../index.js';
import { checkCache, digitsAsNumber, prefixOf } from './arguments.js';
import { PrefixedEntries } from './prefixed-entries.js';

const DAY_MS = 86_400_000;

interface Session {
  cookie?: { expires?: Date | string | null | undefined };
  save?: unknown;
}

/**
 * Sessions as JSON text, each of which expires with its cookie.
 *
 * A session object that has been in the store may only replace its entry, never create it. So a slow request cannot
 * undo a logout, however that removed the entry, and no record of logouts takes room or has to expire.
 */
export class Sessions<S extends Session> {
  readonly #entries: PrefixedEntries;
  readonly #idleTtlMs: number;
  /** The id under which a session object has been in the store. */
  readonly #storedIds = new WeakMap<S, string>();

  constructor(cache: ShmCache, options: { prefix?: string | undefined; ttl?: number | undefined }) {
    checkCache(cache);
    this.#entries = new PrefixedEntries(cache, prefixOf(options, 'session:', ['ttl']));
    this.#idleTtlMs = checkDuration(digitsAsNumber(options.ttl ?? DAY_MS), 'ttl');
  }

  read(id: string): S | null {
    const json = this.#entries.get(id);
    if (json === undefined) return null;
    const session = this.#parse(json);
    this.markStored(id, session);
    return session;
  }

  /** Stores `data` as the session, unless that has ended since it was read or saved. */
  save(id: string, session: S, data: Session = session): void {
    const [json, lifetime] = [JSON.stringify(data), this.#lifetimeOf(session)];
    if (this.wasStored(id, session)) return this.#entries.replace(id, json, lifetime);
    this.#entries.set(id, json, lifetime);
    // A request's session can save itself again. Plain data is its caller's, to store as often as it likes.
    if (typeof session.save === 'function') this.markStored(id, session);
  }

  renew(id: string, session: S): void {
    const withCookie = (json: unknown): string | undefined =>
      json === undefined ? undefined : JSON.stringify({ ...this.#parse(json), cookie: session.cookie });
    this.#entries.update(id, withCookie, this.#lifetimeOf(session));
  }

  remove(id: string): void {
    this.#entries.delete(id);
  }

  async all(): Promise<Record<string, S>> {
    const sessions = Object.create(null) as Record<string, S>;
    for await (const [id, json] of this.#entries.entries()) sessions[id] = this.#parse(json);
    return sessions;
  }

  count(): Promise<number> {
    return this.#entries.count();
  }

  clear(): Promise<void> {
    return this.#entries.clear();
  }

  wasStored(id: string, session: S): boolean {
    return this.#storedIds.get(session) === id;
  }

  /** For a framework's copy of what `read` gave. */
  markStored(id: string, session: S): void {
    this.#storedIds.set(session, id);
  }

  #parse(json: unknown): S {
    return JSON.parse(json as string) as S;
  }

  #lifetimeOf({ cookie }: Session): SetOptions {
    if (!cookie?.expires) return { ttl: this.#idleTtlMs };
    const remainingMs = new Date(cookie.expires).getTime() - Date.now();
    // To the cache 0 means forever, and a negative TTL means expired.
    return { ttl: remainingMs > 0 ? remainingMs : -1 };
  }
}
