const NEVER = 0;

/** Expiry on the trace's clock, in whole seconds. The engine's own clock cannot be set. */
export class TraceClock {
  #nowSeconds = 0;
  /** By key id. */
  readonly #deadlines: Float64Array;
  /** The keys that were given each deadline. Some have had another since. */
  readonly #due = new Map<number, number[]>();

  constructor(
    keyCount: number,
    private readonly expire: (keyId: number) => void,
  ) {
    this.#deadlines = new Float64Array(keyCount);
  }

  /** A TTL of 0 means no expiry. */
  schedule(keyId: number, ttlSeconds: number): void {
    const deadline = ttlSeconds === 0 ? NEVER : this.#nowSeconds + ttlSeconds;
    if (deadline === this.#deadlines[keyId]) return;
    this.#deadlines[keyId] = deadline;
    if (deadline === NEVER) return;
    const keyIds = this.#due.get(deadline);
    if (keyIds) keyIds.push(keyId);
    else this.#due.set(deadline, [keyId]);
  }

  /** Never goes back: a request that is logged a little late happens now. */
  advanceTo(seconds: number): void {
    const elapsed = seconds - this.#nowSeconds;
    if (elapsed <= 0) return;
    const passed =
      elapsed < this.#due.size
        ? Array.from({ length: elapsed }, (_, index) => this.#nowSeconds + index + 1)
        : [...this.#due.keys()].filter((deadline) => deadline <= seconds);
    for (const deadline of passed) {
      for (const keyId of this.#due.get(deadline) ?? []) {
        if (this.#deadlines[keyId] === deadline) this.expire(keyId);
      }
      this.#due.delete(deadline);
    }
    this.#nowSeconds = seconds;
  }
}
