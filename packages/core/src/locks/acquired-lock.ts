import type { NamedLock } from '../types.js';

/** What a lock is given back to. */
export interface Grantor {
  release(): void;
}

/** One holding of a named lock. It is made for every acquire, so the signal is made only on request. */
export class AcquiredLock implements NamedLock {
  #grantor: Grantor | undefined;
  #controller: AbortController | undefined;
  #loss: Error | undefined;

  constructor(
    readonly name: string,
    readonly token: number,
    readonly previousHolderDied: boolean,
    grantor: Grantor,
  ) {
    this.#grantor = grantor;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#loss !== undefined) this.#controller.abort(this.#loss);
    return this.#controller.signal;
  }

  release(): void {
    const grantor = this.#grantor;
    this.#grantor = undefined;
    grantor?.release();
  }

  [Symbol.dispose](): void {
    this.release();
  }

  /** The loss is often noticed in the middle of another call, so listeners run only once that has returned. */
  static lose(lock: AcquiredLock, reason: Error): void {
    lock.#grantor = undefined;
    lock.#loss = reason;
    queueMicrotask(() => lock.#controller?.abort(reason));
  }
}
