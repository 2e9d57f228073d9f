// Callers that wait, and their queues. Each step takes constant time, however many wait. A Set would not do:
// finding its first member passes over all that were deleted before it.
import type { WaitOptions } from '../types.js';
import { watchDeadline } from './deadline.js';
import { queueInSlice } from './time-slice.js';

/** A pending call, which leaves its queue when it settles, or when its timeout or signal ends the wait. */
export class Waiter<T> {
  readonly promise: Promise<T>;
  settled = false;
  // Its queue keeps these three.
  queue: WaitQueue<this> | undefined;
  previous: this | undefined;
  next: this | undefined;

  #resolve!: (value: T) => void;
  #reject!: (reason: unknown) => void;
  readonly #stopWatching: (() => void) | undefined;

  constructor(options: WaitOptions, timeoutError: () => Error) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#stopWatching = watchDeadline(options, timeoutError, (reason) => this.#giveUp(reason));
  }

  resolve(value: T): void {
    if (this.#settle()) this.#resolve(value);
  }

  reject(reason: unknown): void {
    if (this.#settle()) this.#reject(reason);
  }

  /** One signal may end thousands. Each leaves at once, so that none is served, but hears of it in a slice. */
  #giveUp(reason: unknown): void {
    const { queue } = this;
    this.#settle();
    if (queue?.size === 0) queue.onDeserted(reason);
    queueInSlice(() => this.#reject(reason));
  }

  /** False if its outcome was already decided. */
  #settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    this.#stopWatching?.();
    this.queue?.remove(this);
    return true;
  }
}

interface Linked<W> {
  queue: unknown;
  previous: W | undefined;
  next: W | undefined;
}

/** First in, first out. A waiter is in one queue at most. */
export class WaitQueue<W extends Linked<W>> {
  first: W | undefined;
  size = 0;
  #last: W | undefined;

  /** `onDeserted` hears when the last waiter has given up, and why. */
  constructor(readonly onDeserted: (reason: unknown) => void) {}

  push(waiter: W): void {
    waiter.queue = this;
    waiter.previous = this.#last;
    if (this.#last === undefined) this.first = waiter;
    else this.#last.next = waiter;
    this.#last = waiter;
    this.size++;
  }

  remove(waiter: W): void {
    const { previous, next } = waiter;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    waiter.queue = waiter.previous = waiter.next = undefined;
    this.size--;
  }

  /** Empties the queue. */
  takeAll(): W[] {
    const waiters: W[] = [];
    for (let waiter = this.first; waiter !== undefined; waiter = this.first) {
      this.remove(waiter);
      waiters.push(waiter);
    }
    return waiters;
  }
}
