import { hostClockMs } from './clock.js';

const LONGEST_PAUSE_MS = 8000;
/** Up to this share is added to a pause, so that processes that failed together do not retry together. */
const JITTER = 1 / 4;

/** Pauses that double with each failure, up to 10 seconds with their jitter. */
export class Backoff {
  readonly #firstPauseMs: number;
  #pauseMs = 0;
  #dueAtMs = 0;

  constructor(firstPauseMs: number) {
    this.#firstPauseMs = firstPauseMs;
  }

  get isDue(): boolean {
    return hostClockMs() >= this.#dueAtMs;
  }

  pause(): void {
    this.#pauseMs = Math.min(2 * this.#pauseMs || this.#firstPauseMs, LONGEST_PAUSE_MS);
    this.#dueAtMs = hostClockMs() + this.#pauseMs * (1 + JITTER * Math.random());
  }

  reset(): void {
    this.#pauseMs = this.#dueAtMs = 0;
  }
}
