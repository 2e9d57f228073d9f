import { ShmCacheError, type WaitOptions } from '../../index.js';
import { watchDeadline } from '../../options/wait.js';

/** Settles as `work` does, unless the caller gives up first, which also aborts the signal that `work` got. */
export function boundedWait<T>(options: WaitOptions, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const deadline = new AbortController();
  const timeoutError = (): Error =>
    new ShmCacheError('TIMEOUT', `Waited ${options.timeout} ms for Redis or the loader.`);
  return new Promise((resolve, reject) => {
    const stopWatching = watchDeadline(options, timeoutError, (reason) => {
      deadline.abort(reason);
      reject(deadline.signal.reason as Error);
    });
    work(deadline.signal).finally(stopWatching).then(resolve, reject);
  });
}
