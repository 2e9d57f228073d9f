import type { ShmCache } from '../../index.js';
import type { CacheHandlerClass, NextCacheOptions } from './contract.js';
import { makeCacheHandler } from './runtime.js';

export type {
  CachedEntry,
  CachedValue,
  CacheControl,
  EntryContext,
  HandlerContext,
  RevalidationDurations,
  CacheHandler,
  CacheHandlerClass,
  NextCacheOptions,
} from './contract.js';

/**
 * Returns a class for Next.js's `cacheHandler`, to be the default export of a file that next.config names. Given
 * options, it opens its segment at the first request, and never in `next build`. A fault of the cache is a miss and
 * a process warning.
 */
export function createCacheHandler(cacheOrOptions?: ShmCache | NextCacheOptions): CacheHandlerClass {
  return makeCacheHandler(cacheOrOptions);
}

/**
 * Next.js's `cacheHandler`, which shares pages, data and revalidations between its workers:
 * `cacheHandler: require.resolve('shmcache/next')`. Its segment is named `next-` and the app's package name.
 */
const ShmCacheHandler: CacheHandlerClass = createCacheHandler();
export default ShmCacheHandler;
