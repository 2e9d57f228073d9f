import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { NamedLock, ShmCache } from '../../index.js';
import { hostClockMs } from './clock.js';
import type { Heartbeat } from './heartbeat.js';
import type { LocalCopies } from './local-copies.js';
import type { Settings } from './options.js';
import { TrackingConnection } from './tracking-connection.js';

export interface ListenerContext {
  cache: ShmCache;
  client: Redis;
  settings: Settings;
  /** The server whose values the copies hold. */
  server: string;
  copies: LocalCopies;
  heartbeat: Heartbeat;
}

/**
 * One term as the host's listener: it applies the server's invalidations to the copies, and vouches for them
 * with the heartbeat. Any failure ends the term, and the next one starts by dropping every copy.
 */
export class Listener {
  readonly #context: ListenerContext;
  readonly #lock: NamedLock;
  readonly #segmentId: ShmCache['id'];
  readonly #connection: TrackingConnection;
  readonly #onFailure: (error: unknown) => void;
  readonly #term = new AbortController();
  #hasVouched = false;
  /** Invalidations may have been missed, or the server was flushed. Until the copies go, nobody vouches. */
  #mustDropCopies = true;

  /** Takes over `lock`, and releases it when the term ends. */
  constructor(context: ListenerContext, lock: NamedLock, onFailure: (error: unknown) => void) {
    const { cache, client, settings, copies } = context;
    this.#context = context;
    this.#lock = lock;
    this.#segmentId = cache.id;
    this.#onFailure = onFailure;
    this.#connection = new TrackingConnection(client, settings, {
      changed: (keys) => this.#apply(() => keys.forEach((key) => copies.forget(key))),
      flushed: () => this.#apply(() => this.#onFlush()),
      lost: (error) => this.#fail(error),
    });
    lock.signal.addEventListener('abort', this.stop);
    this.#listen().catch((error: unknown) => this.#fail(error));
  }

  get active(): boolean {
    return !this.#term.signal.aborted;
  }

  get hasVouched(): boolean {
    return this.#hasVouched;
  }

  readonly stop = (): void => {
    if (!this.active) return;
    this.#term.abort();
    this.#connection.close();
    this.#lock.signal.removeEventListener('abort', this.stop);
    try {
      if (this.#hasVouched && !this.#lock.signal.aborted) this.#context.heartbeat.withdraw();
    } catch {
      // The segment is out of reach. The heartbeat then lapses by itself, as a killed listener's does.
    }
    this.#lock.release();
  };

  async #listen(): Promise<void> {
    const { server, settings, copies, heartbeat } = this.#context;
    const { signal } = this.#term;
    if ((await this.#connection.open()) !== server) {
      throw new Error('A new connection reached another server than the client is connected to.');
    }
    let vouchedUntilMs = Infinity;
    while (this.active) {
      if (this.#mustDropCopies) {
        this.#mustDropCopies = false;
        vouchedUntilMs = Infinity;
        await copies.dropAll();
        signal.throwIfAborted();
      }
      const askedAtMs = hostClockMs();
      await this.#connection.catchUp();
      signal.throwIfAborted();
      // Only dropping the copies closes a gap in the heartbeat.
      if (hostClockMs() >= vouchedUntilMs) this.#mustDropCopies = true;
      if (this.#mustDropCopies) continue;
      heartbeat.publish(askedAtMs, this.#segmentId);
      this.#hasVouched = true;
      vouchedUntilMs = Math.floor(askedAtMs) + settings.maxStalenessMs;
      await sleep(settings.beatMs, undefined, { signal, ref: false });
    }
  }

  #onFlush(): void {
    this.#mustDropCopies = true;
    this.#context.heartbeat.withdraw();
  }

  /** An invalidation that cannot be applied must end the term before the next heartbeat vouches for it. */
  #apply(invalidate: () => void): void {
    try {
      if (this.active) invalidate();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!this.active) return;
    this.stop();
    this.#onFailure(error);
  }
}
