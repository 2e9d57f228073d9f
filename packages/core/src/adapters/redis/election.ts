import { Backoff } from './backoff.js';
import { hostClockMs } from './clock.js';
import { Listener, type ListenerContext } from './listener.js';

/**
 * Bids for the listener's named lock once a beat, and listens while it holds it. It polls instead of queueing,
 * so that a candidate keeps no process alive. A stopped holder keeps the lock: its heartbeat lapses, and the
 * host reads from Redis until it wakes or dies. A process that cannot listen bids ever more rarely, and leaves
 * the lock free meanwhile, since another may have the password that it lacks.
 */
export class Election {
  readonly #context: ListenerContext;
  readonly #lockName: string;
  readonly #onFailure: (error: unknown, isNewOutage: boolean) => void;
  readonly #timer: NodeJS.Timeout;
  readonly #backoff: Backoff;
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
    this.#backoff = new Backoff(2 * context.settings.beatMs);
    this.#timer = setInterval(() => this.bid(), context.settings.beatMs).unref();
  }

  get won(): boolean {
    return this.#listener?.active === true;
  }

  bid(): void {
    if (this.won || !this.#backoff.isDue) return;
    this.#listener = undefined;
    try {
      const lock = this.#context.cache.tryLock(this.#lockName);
      if (lock) this.#listener = new Listener(this.#context, lock, (error) => this.#fail(error));
      else if (this.#hasFailed && this.#context.heartbeat.isFresh(hostClockMs())) this.#endOutage();
    } catch (error) {
      this.#fail(error);
    }
  }

  leave(): void {
    clearInterval(this.#timer);
    this.#listener?.stop();
  }

  #endOutage(): void {
    this.#hasFailed = false;
    this.#backoff.reset();
  }

  #fail(error: unknown): void {
    if (this.#listener?.hasVouched) this.#endOutage();
    else this.#backoff.pause();
    const isNewOutage = !this.#hasFailed;
    this.#hasFailed = true;
    this.#onFailure(error, isNewOutage);
  }
}
