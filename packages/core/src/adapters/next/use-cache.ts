import type { ShmCache } from '../../index.js';
import type { NextCacheOptions, UseCacheHandler } from './contract.js';
import { makeUseCacheHandler } from './runtime.js';

export type { NextCacheOptions, UseCacheEntry, UseCacheHandler } from './contract.js';

/**
 * Returns one of Next.js's `cacheHandlers`, to be the default export of a file that next.config names. Given options,
 * it opens its segment at the first request, and never in `next build`. A fault of the cache is a miss and a process
 * warning.
 */
export function createUseCacheHandler(cacheOrOptions?: ShmCache | NextCacheOptions): UseCacheHandler {
  return makeUseCacheHandler(cacheOrOptions);
}

/**
 * Shares the results of `'use cache'` and their revalidations between Next.js's workers:
 * `cacheHandlers: { default: require.resolve('shmcache/next/use-cache') }`. Its segment is named `next-` and the app's
 * package name.
 */
const useCacheHandler: UseCacheHandler = createUseCacheHandler();
export default useCacheHandler;
