import { ShmCacheError } from '../../index.js';
import { type Endpoints, Link } from './link.js';
import { identifyServer, isRefusal } from './server.js';
import { TrackingConnection } from './tracking-connection.js';

/** How long a refusal stands before a call asks the server again. */
const REFUSAL_STANDS_MS = 1000;

/** Follows the application's client: it makes a link for each connection, and closes it with that connection. */
export class Linker {
  /** Undefined while the client is not connected to a server that passed the check. */
  current: Link | undefined;

  readonly #endpoints: Endpoints;
  #linking: Promise<Link> | undefined;
  /** Tells whether the connection changed while the server was being checked. */
  #changes = 0;
  #closed = false;

  constructor(endpoints: Endpoints) {
    this.#endpoints = endpoints;
    endpoints.client.on('ready', this.#linkEarly).on('close', this.#unlink).on('select', this.#unlink);
    if (endpoints.client.status === 'ready') this.#linkEarly();
  }

  /** Every caller awaits the same promise, so commands reach Redis in the order of the calls. */
  link(): Promise<Link> {
    if (this.#closed) return Promise.reject(closedError());
    this.#linking ??= this.#establish().catch((error: unknown) => {
      const forget = (): void => (this.#linking = undefined);
      if (isRefusal(error)) setTimeout(forget, REFUSAL_STANDS_MS).unref();
      else forget();
      throw error;
    });
    return this.#linking;
  }

  close(): void {
    this.#closed = true;
    this.#endpoints.client
      .off('ready', this.#linkEarly)
      .off('close', this.#unlink)
      .off('select', this.#unlink);
    this.#unlink();
  }

  /** So that the host has a listener before the first call. That call reports any failure. */
  readonly #linkEarly = (): void => {
    this.link().catch(() => undefined);
  };

  readonly #unlink = (): void => {
    this.#changes++;
    const link = this.current;
    if (link === undefined) return;
    this.current = undefined;
    this.#linking = undefined;
    link.close();
  };

  async #establish(): Promise<Link> {
    for (;;) {
      // Waits, or fails, as any command of this client does while the server is away.
      const server = await identifyServer(this.#endpoints.client);
      const changes = this.#changes;
      if (!this.#closed) await this.#checkTracking();
      if (this.#closed) throw closedError();
      if (changes !== this.#changes) continue;
      const link = new Link(this.#endpoints, server, this.#onListenerFailure);
      this.current = link;
      // Not at once: a failed bid may unlink, which must find this promise settled.
      setImmediate(() => this.current === link && link.election.bid()).unref();
      return link;
    }
  }

  /** Each process tries for itself, so that all of them refuse a server, and not only the listener. */
  async #checkTracking(): Promise<void> {
    const trial = new TrackingConnection(this.#endpoints.client, this.#endpoints.settings);
    try {
      await trial.open();
    } catch (error) {
      // Any other failure may pass. Until it does no listener vouches, and calls go to Redis.
      if (isRefusal(error)) throw error;
    } finally {
      trial.close();
    }
  }

  readonly #onListenerFailure = (error: unknown, isNewOutage: boolean): void => {
    if (error instanceof ShmCacheError && error.code === 'CLOSED') return this.close();
    // The server's rules have changed. The next call checks it afresh, and is refused.
    if (isRefusal(error)) this.#unlink();
    if (isNewOutage) this.#endpoints.settings.onError(error as Error);
  };
}

function closedError(): ShmCacheError {
  return new ShmCacheError('CLOSED', 'This RedisTier, or its cache, is closed. Make a new one.');
}
