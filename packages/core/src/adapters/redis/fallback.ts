import { randomUUID } from 'node:crypto';
import { ShmCacheError } from '../../index.js';
import { watchDeadline } from '../../waiting/deadline.js';
import type { Endpoints } from './link.js';
import { type Linker, notConnectedError } from './linker.js';
import { localKey } from './local-key.js';

const NOT_CONNECTED: readonly string[] = ['close', 'reconnecting', 'end'];

/** In place of an answer from Redis. */
export class Outage {
  constructor(readonly cause: unknown) {}
}

/** The option `loadAnywayAfter`: when `fetch` gives up on Redis, and where its callers then meet. */
export class Fallback {
  readonly #endpoints: Endpoints;
  readonly #linker: Linker;
  /** This tier's own. Another process would gain nothing by waiting for a result that is kept nowhere. */
  readonly #flightPrefix = `redis:${randomUUID()}:flight:`;

  constructor(endpoints: Endpoints, linker: Linker) {
    this.#endpoints = endpoints;
    this.#linker = linker;
  }

  /** Without the option, it waits and fails as `question` does. Our own errors, such as a refusal, are no outage. */
  ask<T>(question: () => Promise<T>): Promise<T | Outage> {
    const timeout = this.#endpoints.settings.loadAnywayAfterMs;
    if (timeout === undefined) return question();
    return new Promise((resolve, reject) => {
      const giveUp = (cause: unknown): void => resolve(new Outage(cause));
      this.#linker.throwIfClosed();
      // The question would only pile up in the client's queue.
      if (NOT_CONNECTED.includes(this.#endpoints.client.status)) return giveUp(notConnectedError());
      const stopWatching = watchDeadline(
        { timeout, signal: this.#linker.disconnection },
        () => new ShmCacheError('TIMEOUT', `Redis did not answer within ${timeout} ms.`),
        giveUp,
      );
      void question()
        .then(resolve, (error: unknown) => (error instanceof ShmCacheError ? reject(error) : giveUp(error)))
        .finally(stopWatching);
    });
  }

  flightKey(key: string): string {
    return localKey(this.#flightPrefix, key);
  }

  /** For a write: later callers do not join a load from before it. */
  cancel(key: string): void {
    const { cache, settings } = this.#endpoints;
    if (settings.loadAnywayAfterMs !== undefined) cache.delete(this.flightKey(key));
  }
}
