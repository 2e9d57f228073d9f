const NEVER = Infinity;

/** Expiry on the trace's clock. The engine's own clock cannot be set. */
export class TraceClock {
  #nowSeconds = 0;
  /** By key id. */
  readonly #deadlines: Float64Array;
  /** By key id: when it is next looked at. A deadline that is put off needs no new place in the heap until then. */
  readonly #checks: Float64Array;
  /** A binary heap by time. Some keys have had an earlier check since. */
  readonly #heap: { atSeconds: number; keyId: number }[] = [];

  constructor(
    keyCount: number,
    private readonly expire: (keyId: number) => void,
  ) {
    this.#deadlines = new Float64Array(keyCount).fill(NEVER);
    this.#checks = new Float64Array(keyCount).fill(NEVER);
  }

  /** A TTL of 0 means no expiry. */
  schedule(keyId: number, ttlSeconds: number): void {
    const deadline = ttlSeconds === 0 ? NEVER : this.#nowSeconds + ttlSeconds;
    this.#deadlines[keyId] = deadline;
    if (deadline < (this.#checks[keyId] ?? NEVER)) this.#checkAt(deadline, keyId);
  }

  /** Never goes back: a request that is logged a little late happens now. */
  advanceTo(seconds: number): void {
    if (seconds <= this.#nowSeconds) return;
    this.#nowSeconds = seconds;
    for (let next = this.#heap[0]; next && next.atSeconds <= seconds; next = this.#heap[0]) {
      const { atSeconds, keyId } = next;
      this.#removeFirst();
      if (atSeconds !== this.#checks[keyId]) continue;
      this.#checks[keyId] = NEVER;
      const deadline = this.#deadlines[keyId] ?? NEVER;
      if (deadline <= seconds) this.expire(keyId);
      else if (deadline < NEVER) this.#checkAt(deadline, keyId);
    }
  }

  #checkAt(atSeconds: number, keyId: number): void {
    const heap = this.#heap;
    this.#checks[keyId] = atSeconds;
    let index = heap.length;
    while (index > 0) {
      const parent = heap[(index - 1) >> 1];
      if (!parent || parent.atSeconds <= atSeconds) break;
      heap[index] = parent;
      index = (index - 1) >> 1;
    }
    heap[index] = { atSeconds, keyId };
  }

  #removeFirst(): void {
    const heap = this.#heap;
    const last = heap.pop();
    if (!last || heap.length === 0) return;
    const timeAt = (index: number): number => heap[index]?.atSeconds ?? NEVER;
    let index = 0;
    for (;;) {
      const left = 2 * index + 1;
      const earlier = timeAt(left + 1) < timeAt(left) ? left + 1 : left;
      const child = heap[earlier];
      if (!child || child.atSeconds >= last.atSeconds) break;
      heap[index] = child;
      index = earlier;
    }
    heap[index] = last;
  }
}
