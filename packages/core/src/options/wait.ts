import { checkDuration, kindOf } from './arguments.js';
import type { WaitOptions } from '../types.js';

export const WAIT_OPTIONS = ['timeout', 'signal'];

/** setTimeout fires at once when given more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function checkWait({ timeout, signal }: WaitOptions): void {
  if (timeout !== undefined) checkDuration(timeout, 'timeout');
  if (signal === undefined) return;
  if (typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== 'function') {
    throw new TypeError(`signal must be an AbortSignal, not ${kindOf(signal)}`);
  }
  signal.throwIfAborted();
}

/**
 * Calls `onExpiry` once, when the timeout passes or the signal aborts. Returns what ends the watch, after which
 * it is never called.
 */
export function watchDeadline(
  { timeout = Infinity, signal }: WaitOptions,
  timeoutError: () => Error,
  onExpiry: (reason: unknown) => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onAbort);
  };
  const onAbort = (): void => {
    stop();
    onExpiry(signal?.reason);
  };
  const wait = (leftMs: number): void => {
    timer = setTimeout(
      () => {
        if (leftMs > LONGEST_TIMER_MS) return wait(leftMs - LONGEST_TIMER_MS);
        stop();
        onExpiry(timeoutError());
      },
      Math.min(leftMs, LONGEST_TIMER_MS),
    );
  };
  if (timeout !== Infinity) wait(timeout);
  signal?.addEventListener('abort', onAbort);
  return stop;
}
