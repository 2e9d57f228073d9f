// The entry points reach the handlers only through here: see edge-runtime.ts.
import type { ShmCache } from '../../index.js';
import { cacheHandlerFor } from './cache-handler.js';
import type { CacheHandlerClass, NextCacheOptions, UseCacheHandler } from './contract.js';
import { Segment } from './segment.js';
import { useCacheHandlerFor } from './use-cache-handler.js';

type Source = ShmCache | NextCacheOptions | undefined;

/** The two default handlers share one handle. */
const defaultSegment = new Segment({});

const segmentOf = (source: Source): Segment => (source === undefined ? defaultSegment : new Segment(source));

export const makeCacheHandler = (source: Source): CacheHandlerClass => cacheHandlerFor(segmentOf(source));

export const makeUseCacheHandler = (source: Source): UseCacheHandler => useCacheHandlerFor(segmentOf(source));
