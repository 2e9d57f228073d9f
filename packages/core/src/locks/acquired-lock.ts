import type { NamedLock } from '../types.js';

/** One holding of a named lock. It is made for every acquire, so the signal is made only on request. */
export class AcquiredLock implements NamedLock {
  #onRelease: (() => void) | undefined;
  #controller: AbortController | undefined;
  #loss: Error | undefined;

  constructor(
    readonly name: string,
    readonly token: number,
    readonly previousHolderDied: boolean,
    onRelease: () => void,
  ) {
    this.#onRelease = onRelease;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#loss !== undefined) this.#controller.abort(this.#loss);
    return this.#controller.signal;
  }

  release(): void {
    const onRelease = this.#onRelease;
    this.#onRelease = undefined;
    onRelease?.();
  }

  [Symbol.dispose](): void {
    this.release();
  }

  /** The loss is often noticed in the middle of another call, so listeners run only once that has returned. */
  static lose(lock: AcquiredLock, reason: Error): void {
    lock.#onRelease = undefined;
    lock.#loss = reason;
    queueMicrotask(() => lock.#controller?.abort(reason));
  }
}
