import { Backoff } from './backoff.js';
import type { Endpoints } from './link.js';
import { isRefusal } from './server.js';
import { TrackingConnection } from './tracking-connection.js';
import { waitAtMost } from './wait-at-most.js';

const LONGEST_WAIT_MS = 2000;
const FIRST_PAUSE_MS = 500;

/**
 * Finds out on a trial connection whether the server can be tracked. Each process does so for itself, so that all
 * of them refuse a server, and not only the listener.
 */
export class TrackingCheck {
  readonly #endpoints: Endpoints;
  readonly #onRefusal: () => void;
  readonly #backoff = new Backoff(FIRST_PAUSE_MS);
  #trial: { connection: TrackingConnection; ended: Promise<void> } | undefined;
  #refusal: Error | undefined;

  /** `onRefusal` hears of each, also of one that comes after `run` has stopped waiting. */
  constructor(endpoints: Endpoints, onRefusal: () => void) {
    this.#endpoints = endpoints;
    this.#onRefusal = onRefusal;
  }

  /** Throws the refusal that stands. A slow trial is not waited for: without a listener, calls just go to Redis. */
  async run(): Promise<void> {
    if (this.#trial === undefined && this.#backoff.isDue) this.#startTrial();
    const { commandTimeout = Infinity } = this.#endpoints.client.options;
    if (this.#trial) await waitAtMost(Math.min(commandTimeout, LONGEST_WAIT_MS), this.#trial.ended);
    if (this.#refusal) throw this.#refusal;
  }

  /** It stands until a later trial has ended otherwise. */
  refuse(refusal: Error): void {
    this.#refusal = refusal;
    this.#backoff.pause();
    this.#onRefusal();
  }

  /** Ends the trial, and forgets what was found. */
  reset(): void {
    this.#trial?.connection.close();
    this.#trial = this.#refusal = undefined;
    this.#backoff.reset();
  }

  #startTrial(): void {
    const connection = new TrackingConnection(this.#endpoints.client, this.#endpoints.settings);
    const end = (error?: unknown): void => {
      if (this.#trial?.connection !== connection) return;
      // Any other failure may pass.
      if (!isRefusal(error)) return this.reset();
      connection.close();
      this.#trial = undefined;
      this.refuse(error);
    };
    this.#trial = { connection, ended: connection.open().then(() => end(), end) };
  }
}
