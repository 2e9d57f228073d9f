// What Next.js 16 asks of its two kinds of handler. Declared here, so that the types need no Next.js.
import type { OpenOptions } from '../../types.js';

/** Which segment a handler opens, at its first use. The other options are those of `ShmCache.open`. */
export interface NextCacheOptions extends Omit<OpenOptions, 'nearCache' | 'readOnly' | 'serializer' | 'ttl'> {
  /** The segment's name. Default: `next-` and the `name` in the app's package.json. */
  name?: string | undefined;
}

/** How a tag is revalidated. Without it, what has the tag expires at once. */
export interface RevalidationDurations {
  /** For how many seconds it may be served stale. Default: without limit. */
  expire?: number | undefined;
}

/** What Next.js gives the constructor of its `cacheHandler`, for each request. */
export interface HandlerContext {
  /** Whether this is `next dev`. */
  dev?: boolean | undefined;
  /** The `server` directory of the build. */
  serverDistDir?: string | undefined;
  /** Next.js's access to the build's files. */
  fs?: unknown;
  /** Whether what is rendered is also written to the build's directory. */
  flushToDisk?: boolean | undefined;
  /** The headers of the request. */
  _requestHeaders?: Record<string, string | string[] | undefined> | undefined;
}

/** How long a page lasts, in seconds. */
export interface CacheControl {
  /** Until it is stale, or `false` for never. */
  revalidate: number | false;
  /** Until it may no longer be served. */
  expire?: number | undefined;
}

/** What Next.js says of the entry that it gets or sets. */
export interface EntryContext {
  /** In a get: `APP_PAGE`, `APP_ROUTE`, `PAGES`, `FETCH` or `IMAGE`. */
  kind?: string | undefined;
  /** Whether it is the shell that a route shows for params that it has not prerendered. */
  isFallback?: boolean | undefined;
  /** The tags of a `fetch` or an `unstable_cache`. */
  tags?: string[] | undefined;
  /** In a get: the tags of the path that asks, which the entry does not carry. */
  softTags?: string[] | undefined;
  /** In a get: after how many seconds its reader takes a `fetch`'s result for stale. */
  revalidate?: number | false | undefined;
  /** In a set: how long the page lasts. */
  cacheControl?: CacheControl | undefined;
}

/** A page, a route's response, an image or a `fetch`'s result. It has more properties, by its kind. */
export interface CachedValue {
  /** `APP_PAGE`, `APP_ROUTE`, `PAGES`, `REDIRECT`, `FETCH` or `IMAGE`. */
  kind: string;
  /** The response's headers. `x-next-cache-tags` lists its tags. */
  headers?: Record<string, unknown> | undefined;
  /** The tags of a `fetch`'s result. */
  tags?: string[] | undefined;
}

/** An entry of the `cacheHandler`. */
export interface CachedEntry {
  /** `null` for a page that was not found. */
  value: CachedValue | null;
  /** When it was stored, in milliseconds since 1970. */
  lastModified: number;
  /** How long it lasts, if it is a page. */
  cacheControl?: CacheControl | undefined;
}

/** Next.js's `cacheHandler`: it holds pages, routes, images and the results of `fetch` and `unstable_cache`. */
export interface CacheHandler {
  /** Resolves to the entry, or to `null` on a miss. */
  get(key: string, context?: EntryContext): Promise<CachedEntry | null>;
  /** Stores the value, unless one of its tags has expired since its render began. */
  set(key: string, value: CachedValue | null, context?: EntryContext): Promise<void>;
  /** Expires what has one of the tags, or with `durations` makes it stale, in every process. */
  revalidateTag(tags: string | string[], durations?: RevalidationDurations): Promise<void>;
  /** Does nothing, since an instance serves one request. */
  resetRequestCache(): void;
}

/** The class for Next.js's `cacheHandler`. Next.js makes an instance for each request. */
export type CacheHandlerClass = new (context?: HandlerContext) => CacheHandler;

/** The result of a `'use cache'` function. */
export interface UseCacheEntry {
  /** Its bytes, which can be read once. */
  value: ReadableStream<Uint8Array>;
  /** What it gave to `cacheTag`. */
  tags: string[];
  /** For how many seconds a browser may keep it. */
  stale: number;
  /** When the function began, in milliseconds since 1970. */
  timestamp: number;
  /** After how many seconds it may no longer be served. */
  expire: number;
  /** After how many seconds it is refreshed. */
  revalidate: number;
}

/** One of Next.js's `cacheHandlers`: it holds the results of `'use cache'` functions. */
export interface UseCacheHandler {
  /** Resolves to the entry with a new stream, or to `undefined` on a miss. Waits for a `set` of the key first. */
  get(key: string, softTags?: string[]): Promise<UseCacheEntry | undefined>;
  /** Stores the entry once it is whole, unless one of its tags has expired since its function began. */
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  /** Does nothing, since each `get` reads the revalidations from the segment. */
  refreshTags(): Promise<void>;
  /** Resolves to `Infinity`, which leaves the path's tags for `get` to check. */
  getExpiration(tags: string[]): Promise<number>;
  /** Expires what has one of the tags, or with `durations` makes it stale, in every process. */
  updateTags(tags: string[], durations?: RevalidationDurations): Promise<void>;
}
