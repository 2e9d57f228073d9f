import { ShmCacheError } from '../../index.js';
import { type Endpoints, Link } from './link.js';
import { identifyServer, isRefusal } from './server.js';
import { TrackingCheck } from './tracking-check.js';

/** How long a refusal stands before a call asks the server again. */
const REFUSAL_STANDS_MS = 1000;

/** Follows the application's client: it makes a link for each connection, and closes it with that connection. */
export class Linker {
  readonly #endpoints: Endpoints;
  readonly #check: TrackingCheck;
  #link: Link | undefined;
  #linking: Promise<Link> | undefined;
  #disconnection = new AbortController();
  /** Tells whether the connection changed while the server was being checked. */
  #changes = 0;
  #closed = false;

  constructor(endpoints: Endpoints) {
    this.#endpoints = endpoints;
    this.#check = new TrackingCheck(endpoints, () => this.#unlink());
    endpoints.client.on('ready', this.#linkEarly).on('close', this.#onClose).on('select', this.#onChange);
    if (endpoints.client.status === 'ready') this.#linkEarly();
  }

  /** Undefined while the client is not connected to a server that passed the check. */
  get current(): Link | undefined {
    this.#followHandoff();
    return this.#link;
  }

  /** Aborts when the client next loses its connection, or fails to make one. */
  get disconnection(): AbortSignal {
    return this.#disconnection.signal;
  }

  /** Every caller awaits the same promise, so commands reach Redis in the order of the calls. */
  link(): Promise<Link> {
    if (this.#closed) return Promise.reject(closedError());
    this.#followHandoff();
    this.#linking ??= this.#establish().catch((error: unknown) => {
      const forget = (): void => (this.#linking = undefined);
      if (isRefusal(error)) setTimeout(forget, REFUSAL_STANDS_MS).unref();
      else forget();
      throw error;
    });
    return this.#linking;
  }

  throwIfClosed(): void {
    if (this.#closed) throw closedError();
  }

  close(): void {
    this.#closed = true;
    this.#endpoints.client
      .off('ready', this.#linkEarly)
      .off('close', this.#onClose)
      .off('select', this.#onChange);
    this.#onChange();
  }

  /** So that the host has a listener before the first call. That call reports any failure. */
  readonly #linkEarly = (): void => {
    this.link().catch(() => undefined);
  };

  readonly #onClose = (): void => {
    this.#onChange();
    this.#disconnection.abort(notConnectedError());
    this.#disconnection = new AbortController();
  };

  readonly #onChange = (): void => {
    this.#changes++;
    this.#check.reset();
    this.#unlink();
  };

  /** Returns whether there was one to follow. */
  #followHandoff(): boolean {
    if (!this.#link?.isSuperseded) return false;
    this.#onChange();
    this.#linkEarly();
    return true;
  }

  #unlink(): void {
    const link = this.#link;
    if (link === undefined) return;
    this.#link = undefined;
    this.#linking = undefined;
    link.close();
  }

  async #establish(): Promise<Link> {
    const { client } = this.#endpoints;
    for (;;) {
      const [changes, socket] = [this.#changes, client.stream];
      const isSameConnection = (): boolean => changes === this.#changes && socket === client.stream;
      // Waits, or fails, as any command of this client does while the server is away.
      const server = await identifyServer(client);
      if (isSameConnection()) await this.#check.run();
      this.throwIfClosed();
      if (!isSameConnection()) continue;
      const link = new Link(this.#endpoints, server, this.#onListenerFailure);
      this.#link = link;
      // Not at once: a failed bid may unlink, which must find this promise settled.
      setImmediate(() => this.current === link && link.election.bid()).unref();
      return link;
    }
  }

  readonly #onListenerFailure = (error: unknown, isNewOutage: boolean): void => {
    if (error instanceof ShmCacheError && error.code === 'CLOSED') return this.close();
    if (this.#followHandoff()) return;
    // The server's rules have changed, so calls are refused from now on.
    if (isRefusal(error)) this.#check.refuse(error);
    if (isNewOutage) this.#endpoints.settings.onError(error as Error);
  };
}

export function notConnectedError(): Error {
  return new Error('The client is not connected to Redis.');
}

function closedError(): ShmCacheError {
  return new ShmCacheError('CLOSED', 'This RedisTier, or its cache, is closed. Make a new one.');
}
