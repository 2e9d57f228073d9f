import { ShmCacheError, type WaitOptions } from '../../index.js';
import { watchPatience } from '../../options/wait.js';

/** Settles as `work` does, unless the caller gives up first, which also aborts the signal that `work` got. */
export function boundedWait<T>(options: WaitOptions, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const patience = new AbortController();
  const timeoutError = (): Error =>
    new ShmCacheError('TIMEOUT', `Waited ${options.timeout} ms for Redis or the loader.`);
  return new Promise((resolve, reject) => {
    const stopWatching = watchPatience(options, timeoutError, (reason) => {
      patience.abort(reason);
      reject(patience.signal.reason as Error);
    });
    work(patience.signal).finally(stopWatching).then(resolve, reject);
  });
}
