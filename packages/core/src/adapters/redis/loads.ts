import type { ShmCache } from '../../index.js';
import { localKey } from './local-key.js';

/** As long as each other, so that a write needs no room in a full segment. */
const STORING = 'in flight';
const CANCELLED = 'cancelled';
/** Tidies up after a process that died, and after a write. */
const TICKET_TTL_MS = 300_000;

/**
 * What the segment knows of a key's loads: the flight that holds the lease, a ticket, and a mark while no refresh
 * is due. A write voids the lease, which is not evicted however long the loader runs. The lease may end before
 * Redis has answered, so the ticket covers the result's way there.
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

  /**
   * Returns what gives the ticket back, and tells whether it stood. One that was evicted or cleared did not, since
   * a write would have left no trace.
   */
  takeTicket(key: string): () => boolean {
    const name = this.#ticketKey(key);
    const isOurs = this.#cache.add(name, STORING, { ttl: TICKET_TTL_MS });
    const version = this.#cache.info(name)?.version;
    if (version === undefined) return () => false;
    return () => {
      try {
        // Another's must stay: a load of release 1.0 takes a missing ticket for one that stands.
        if (!isOurs) return this.#cache.info(name)?.version === version;
        return this.#cache.compareAndSet(name, undefined, version);
      } catch {
        return false; // the segment is out of reach, and cannot vouch for it
      }
    };
  }

  /** The lease goes first. A load takes its ticket before it asks about its lease, and so misses neither. */
  cancel(key: string): void {
    this.#cache.delete(this.flightKey(key));
    this.#cache.replace(this.#ticketKey(key), CANCELLED, { ttl: TICKET_TTL_MS });
    this.#cache.delete(this.freshnessKey(key));
  }

  #ticketKey(key: string): string {
    return localKey(`${this.#scope}:ticket:`, key);
  }
}
