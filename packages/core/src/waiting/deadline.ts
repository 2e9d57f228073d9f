// What bounds a wait: a timeout and a signal.
import { checkDuration, kindOf } from '../options/arguments.js';
import type { WaitOptions } from '../types.js';
import { runInSlice } from './time-slice.js';

export const WAIT_OPTIONS = ['timeout', 'signal'];

/** setTimeout fires at once when given more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A signal gets one listener however many calls share it, since Node warns of the eleventh. */
const deadlinesBySignal = new WeakMap<AbortSignal, Set<Deadline>>();

export function checkWait({ timeout, signal }: WaitOptions): void {
  if (timeout !== undefined) checkDuration(timeout, 'timeout');
  if (signal === undefined) return;
  if (typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== 'function') {
    throw new TypeError(`signal must be an AbortSignal, not ${kindOf(signal)}`);
  }
  signal.throwIfAborted();
}

/** An object and not closures, since thousands may be pending, and the garbage collector copies each. */
class Deadline {
  readonly #signal: AbortSignal | undefined;
  readonly #onExpiry: (reason: unknown) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(signal: AbortSignal | undefined, onExpiry: (reason: unknown) => void) {
    this.#signal = signal;
    this.#onExpiry = onExpiry;
    if (signal === undefined) return;
    const deadlines = deadlinesBySignal.get(signal) ?? new Set();
    if (deadlines.size === 0) {
      deadlinesBySignal.set(signal, deadlines);
      signal.addEventListener('abort', Deadline.#onAbort);
    }
    deadlines.add(this);
  }

  expireAfter(leftMs: number, timeoutError: () => Error): void {
    const onTimer = (): void => {
      if (leftMs > LONGEST_TIMER_MS) return this.expireAfter(leftMs - LONGEST_TIMER_MS, timeoutError);
      // Thousands may time out together, and each makes an error. One that is put off may be stopped meanwhile.
      runInSlice(() => this.#timer && this.#expire(timeoutError()));
    };
    this.#timer = setTimeout(onTimer, Math.min(leftMs, LONGEST_TIMER_MS));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#signal === undefined) return;
    const deadlines = deadlinesBySignal.get(this.#signal);
    if (deadlines?.delete(this) && deadlines.size === 0) {
      this.#signal.removeEventListener('abort', Deadline.#onAbort);
    }
  }

  #expire(reason: unknown): void {
    this.stop();
    this.#onExpiry(reason);
  }

  static #onAbort(this: void, event: Event): void {
    const signal = event.target as AbortSignal;
    const reason: unknown = signal.reason;
    for (const deadline of deadlinesBySignal.get(signal) ?? []) deadline.#expire(reason);
  }
}

/**
 * Calls `onExpiry` once, when the timeout passes or the signal aborts. Returns what ends the watch, after which
 * it is never called, or undefined if nothing bounds the wait.
 */
export function watchDeadline(
  { timeout = Infinity, signal }: WaitOptions,
  timeoutError: () => Error,
  onExpiry: (reason: unknown) => void,
): (() => void) | undefined {
  if (timeout === Infinity && signal === undefined) return undefined;
  const deadline = new Deadline(signal, onExpiry);
  if (timeout !== Infinity) deadline.expireAfter(timeout, timeoutError);
  return deadline.stop.bind(deadline);
}
