// What bounds a wait: a timeout and a signal.
import { checkDuration, kindOf } from '../options/arguments.js';
import type { WaitOptions } from '../types.js';
import { runInSlice } from './time-slice.js';

export const WAIT_OPTIONS = ['timeout', 'signal'];

/** setTimeout fires at once when given more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A signal gets one listener however many calls share it, since Node warns of the eleventh. */
const watchersBySignal = new WeakMap<AbortSignal, Set<() => void>>();

export function checkWait({ timeout, signal }: WaitOptions): void {
  if (timeout !== undefined) checkDuration(timeout, 'timeout');
  if (signal === undefined) return;
  if (typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== 'function') {
    throw new TypeError(`signal must be an AbortSignal, not ${kindOf(signal)}`);
  }
  signal.throwIfAborted();
}

function notifyWatchers(event: Event): void {
  for (const watcher of watchersBySignal.get(event.target as AbortSignal) ?? []) watcher();
}

function watchSignal(signal: AbortSignal, watcher: () => void): () => void {
  const watchers = watchersBySignal.get(signal) ?? new Set();
  if (watchers.size === 0) {
    watchersBySignal.set(signal, watchers);
    signal.addEventListener('abort', notifyWatchers);
  }
  watchers.add(watcher);
  return () => {
    if (watchers.delete(watcher) && watchers.size === 0) signal.removeEventListener('abort', notifyWatchers);
  };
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
    timer = undefined;
    unwatchSignal?.();
  };
  const expire = (reason: unknown): void => {
    stop();
    onExpiry(reason);
  };
  // Thousands may time out together, and each makes an error. One that is put off may be stopped meanwhile.
  const timeOut = (): void => runInSlice(() => timer && expire(timeoutError()));
  const wait = (leftMs: number): void => {
    timer = setTimeout(
      () => (leftMs > LONGEST_TIMER_MS ? wait(leftMs - LONGEST_TIMER_MS) : timeOut()),
      Math.min(leftMs, LONGEST_TIMER_MS),
    );
  };
  if (timeout !== Infinity) wait(timeout);
  const unwatchSignal = signal && watchSignal(signal, () => expire(signal.reason));
  return stop;
}
