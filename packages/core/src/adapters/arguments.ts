// The argument checks that only adapters need. As in the cache itself, misuse throws and names the argument.

import { checkOptions, checkString, kindOf } from '../options/arguments.js';
import type { ShmCache } from '../index.js';

/** By shape, because a bundle may hold a second copy of the class. */
export function checkCache(cache: unknown): void {
  if (typeof (cache as Partial<ShmCache> | null | undefined)?.deleteByPrefix !== 'function') {
    throw new TypeError(`cache must be a ShmCache, such as ShmCache.open() returns, not ${kindOf(cache)}`);
  }
}

/** Checks a store's options and gives its prefix. Under an empty one, clearing would take every key along. */
export function prefixOf(
  options: { prefix?: string | undefined },
  fallback: string,
  otherOptions: string[] = [],
): string {
  checkOptions(options, ['prefix', ...otherOptions]);
  const { prefix = fallback } = options;
  checkString(prefix, 'prefix');
  if (prefix === '') throw new RangeError('prefix must not be empty');
  return prefix;
}

/**
 * Reads a duration that is a string of digits, as one from the environment is, since frameworks hand those on to
 * their stores. Any other value comes back as it is, for the usual check to judge.
 */
export function digitsAsNumber<T>(duration: T): T | number {
  return typeof duration === 'string' && /^\s*\d+\s*$/.test(duration) ? Number(duration) : duration;
}
