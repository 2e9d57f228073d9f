import { Listener, type ListenerContext } from './listener.js';

/**
 * Bids for the listener's named lock once a beat, and listens while it holds it. It polls instead of queueing,
 * so that a candidate keeps no process alive. A stopped holder keeps the lock: its heartbeat lapses, and the
 * host reads from Redis until it wakes or dies.
 */
export class Election {
  readonly #context: ListenerContext;
  readonly #lockName: string;
  readonly #onFailure: (error: unknown, isNewOutage: boolean) => void;
  readonly #timer: NodeJS.Timeout;
  #listener: Listener | undefined;
  #hasFailed = false;

  constructor(
    context: ListenerContext,
    scope: string,
    onFailure: (error: unknown, isNewOutage: boolean) => void,
  ) {
    this.#context = context;
    this.#lockName = `${scope}:listener`;
    this.#onFailure = onFailure;
    this.#timer = setInterval(() => this.bid(), context.settings.beatMs).unref();
  }

  get won(): boolean {
    return this.#listener?.active === true;
  }

  bid(): void {
    if (this.won) return;
    this.#listener = undefined;
    try {
      const lock = this.#context.cache.tryLock(this.#lockName);
      if (lock) this.#listener = new Listener(this.#context, lock, (error) => this.#fail(error));
      else this.#hasFailed = false;
    } catch (error) {
      this.#fail(error);
    }
  }

  leave(): void {
    clearInterval(this.#timer);
    this.#listener?.stop();
  }

  #fail(error: unknown): void {
    const isNewOutage = !this.#hasFailed || this.#listener?.hasVouched === true;
    this.#hasFailed = true;
    this.#onFailure(error, isNewOutage);
  }
}
