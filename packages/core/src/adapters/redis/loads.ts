import { randomUUID } from 'node:crypto';
import type { ShmCache } from '../../index.js';
import { localKey } from './local-key.js';
import type { Payload } from './value-format.js';

const CANCELLED = 'cancelled';
/** A load that takes longer can no longer be cancelled. */
const TICKET_TTL_MS = 300_000;
const ALREADY_EXPIRED = -1;

export interface Load {
  signal: AbortSignal;
  /** Its caller gave up, or the key has been set or deleted on this host: the result must not be stored. */
  isVoid(): boolean;
}

/**
 * Runs one load a key at a time on the host, with the cache's own single flight. A flight's lease cannot be
 * asked whether it still stands, so each load also has a ticket, which a write overwrites.
 */
export class Loads {
  readonly #cache: ShmCache;
  readonly #flights: string;
  readonly #tickets: string;

  constructor(cache: ShmCache, scope: string) {
    this.#cache = cache;
    this.#flights = `${scope}:flight:`;
    this.#tickets = `${scope}:ticket:`;
  }

  /**
   * Callers of this handle share the result. It is not kept in the segment, where nothing would invalidate it:
   * a caller in another process takes its turn afterwards, and `work` then finds the value in Redis.
   */
  run(
    key: string,
    signal: AbortSignal,
    work: (load: Load) => Promise<Payload | undefined>,
  ): Promise<Payload | undefined> {
    const flight = localKey(this.#flights, key);
    const loader = async (
      _flight: string,
      context: { signal: AbortSignal },
    ): Promise<Payload | undefined> => {
      const load = this.#begin(key, context.signal);
      const payload = await work(load);
      // Ends the lease, so that the segment need not have room for the result. A void load's may be another's.
      if (!load.isVoid()) this.#cache.delete(flight);
      return payload;
    };
    return this.#cache.fetch(flight, loader, { signal, ttl: ALREADY_EXPIRED });
  }

  cancel(key: string): void {
    this.#cache.replace(localKey(this.#tickets, key), CANCELLED, { ttl: TICKET_TTL_MS });
    this.#cache.delete(localKey(this.#flights, key));
  }

  #begin(key: string, signal: AbortSignal): Load {
    const name = localKey(this.#tickets, key);
    const ticket = randomUUID();
    this.#cache.set(name, ticket, { ttl: TICKET_TTL_MS });
    // An evicted ticket counts as valid, or a slow load in a busy segment would never be stored.
    return { signal, isVoid: () => signal.aborted || (this.#cache.peek(name) ?? ticket) !== ticket };
  }
}
