import { randomUUID } from 'node:crypto';
import type { ShmCache } from '../../index.js';
import { localKey } from './local-key.js';

const CANCELLED = 'cancelled';
/** A load that takes longer can no longer be cancelled. */
const TICKET_TTL_MS = 300_000;

/**
 * What the segment knows of a key's loads: the flight that holds the lease, a ticket, and a mark while no refresh
 * is due. A lease cannot be asked whether it still stands, so a write overwrites the ticket.
 */
export class Loads {
  readonly #cache: ShmCache;
  readonly #scope: string;

  constructor(cache: ShmCache, scope: string) {
    this.#cache = cache;
    this.#scope = scope;
  }

  flightKey(key: string): string {
    return localKey(`${this.#scope}:flight:`, key);
  }

  freshnessKey(key: string): string {
    return localKey(`${this.#scope}:fresh:`, key);
  }

  isFresh(key: string): boolean {
    return this.#cache.has(this.freshnessKey(key));
  }

  markFresh(key: string, forMs: number): void {
    if (forMs > 0) this.#cache.set(this.freshnessKey(key), 0, { ttl: forMs });
  }

  /** Returns what tells whether the key has been set or deleted on this host since. */
  begin(key: string): () => boolean {
    const name = this.#ticketKey(key);
    const ticket = randomUUID();
    this.#cache.set(name, ticket, { ttl: TICKET_TTL_MS });
    // An evicted ticket counts as valid, or a slow load in a busy segment would never be stored.
    return () => (this.#cache.peek(name) ?? ticket) !== ticket;
  }

  cancel(key: string): void {
    this.#cache.replace(this.#ticketKey(key), CANCELLED, { ttl: TICKET_TTL_MS });
    this.#cache.delete(this.flightKey(key));
    this.#cache.delete(this.freshnessKey(key));
  }

  #ticketKey(key: string): string {
    return localKey(`${this.#scope}:ticket:`, key);
  }
}
