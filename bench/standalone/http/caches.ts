// The application's cache, three ways. A worker loads only its own package.
import { LOOPBACK } from '../../harness/servers.js';
import { type Content, type ContentName, CONTENTS } from './content.js';

/** Longer than a run, so that every cache keeps and checks expiries but loses nothing to them. */
const TTL_MS = 600_000;
const LOAD_TIMEOUT_MS = 10_000;

export const CACHE_NAMES = ['lru-cache', 'Redis', 'shmcache'] as const;
export const SEGMENT_NAME = 'site';

export type CacheName = (typeof CACHE_NAMES)[number];

export type CacheSetup =
  | { name: 'lru-cache'; maxEntries: number }
  | { name: 'Redis'; port: number }
  | { name: 'shmcache'; dir: string };

export type Loader = (key: string) => Promise<object>;

/** Gives the key's value, through the loader on a miss. */
export type ReadThrough = (key: string) => object | Promise<object>;

/** Callers in one worker share a load. A hit makes no promise. */
async function withLruCache(max: number, load: Loader): Promise<ReadThrough> {
  const { LRUCache } = await import('lru-cache');
  const cache = new LRUCache<string, object>({
    max,
    ttl: TTL_MS,
    fetchMethod: (key) => load(key),
    ignoreFetchAbort: true,
  });
  return (key) => cache.get(key) ?? cache.forceFetch(key);
}

/** Redis has no shared loads, so this adds the usual map of them in each worker. Nobody waits for a write. */
async function withRedis(port: number, content: Content, load: Loader): Promise<ReadThrough> {
  const { Redis } = await import('ioredis');
  const client = new Redis({ host: LOOPBACK, port, enableAutoPipelining: true });
  await client.ping();
  const loads = new Map<string, Promise<object>>();
  const loadAndStore = async (key: string): Promise<object> => {
    const value = await load(key);
    void client.set(key, content.serialize(value), 'PX', TTL_MS).then(() => loads.delete(key));
    return value;
  };
  return async (key) => {
    const bytes = await client.getBuffer(key);
    if (bytes !== null) return content.parse(bytes);
    const loading = loads.get(key) ?? loadAndStore(key);
    loads.set(key, loading);
    return loading;
  };
}

/** Callers in all workers share a load. */
async function withShmcache(dir: string, load: Loader): Promise<ReadThrough> {
  const { ShmCache } = await import('shmcache');
  const cache = ShmCache.attach<object>(SEGMENT_NAME, { dir });
  return (key) => cache.fetch(key, load, { ttl: TTL_MS, timeout: LOAD_TIMEOUT_MS });
}

export function openCache(setup: CacheSetup, content: ContentName, load: Loader): Promise<ReadThrough> {
  switch (setup.name) {
    case 'lru-cache':
      return withLruCache(setup.maxEntries, load);
    case 'Redis':
      return withRedis(setup.port, CONTENTS[content], load);
    case 'shmcache':
      return withShmcache(setup.dir, load);
  }
}

/** Built anew for each request. */
export const keyOf = (id: number | string): string => `product:${id}`;
export const idOf = (key: string): number => Number(key.slice(key.indexOf(':') + 1));
