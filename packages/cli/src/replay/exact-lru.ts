import type { Store } from './store.js';

const ABSENT = -1;

/** Least recently used, by count of entries: a circular list, linked through two arrays indexed by key id. */
export class ExactLru implements Store {
  readonly #older: Int32Array;
  readonly #newer: Int32Array;
  /** The list's anchor: newer than the newest entry, and older than the oldest. */
  readonly #anchor: number;
  #entries = 0;

  constructor(
    private readonly capacity: number,
    keyCount: number,
  ) {
    this.#anchor = keyCount;
    this.#older = new Int32Array(keyCount + 1).fill(ABSENT).fill(this.#anchor, keyCount);
    this.#newer = this.#older.slice();
  }

  has(keyId: number): boolean {
    return this.#older[keyId] !== ABSENT;
  }

  get(keyId: number): boolean {
    if (!this.has(keyId)) return false;
    this.set(keyId);
    return true;
  }

  set(keyId: number): void {
    this.delete(keyId);
    this.#link(this.#older[this.#anchor] ?? ABSENT, keyId);
    this.#link(keyId, this.#anchor);
    if (++this.#entries > this.capacity) this.delete(this.#newer[this.#anchor] ?? ABSENT);
  }

  delete(keyId: number): void {
    if (!this.has(keyId)) return;
    this.#link(this.#older[keyId] ?? ABSENT, this.#newer[keyId] ?? ABSENT);
    this.#older[keyId] = ABSENT;
    this.#entries--;
  }

  clear(): void {
    while (this.#entries > 0) this.delete(this.#newer[this.#anchor] ?? ABSENT);
  }

  #link(older: number, newer: number): void {
    this.#newer[older] = newer;
    this.#older[newer] = older;
  }
}
