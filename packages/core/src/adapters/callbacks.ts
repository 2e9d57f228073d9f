/** Does the work now and calls back later, as a store must: with its result, or with what it threw. */
export function answer<T>(
  callback: (error: Error | null, result?: T) => void,
  work: () => T | Promise<T>,
): void {
  // From a tick of its own, so that an error in the callback is not taken for the work's.
  const succeed = (result: T): void => process.nextTick(callback, null, result);
  const fail = (error: unknown): void => process.nextTick(callback, error);
  try {
    const result = work();
    if (result instanceof Promise) result.then(succeed, fail);
    else succeed(result);
  } catch (error) {
    fail(error);
  }
}
