// Each store, set up as its own documentation advises for speed. A worker loads only its own package.
import type * as Library from 'shmcache';
import { limitRedis, LOOPBACK } from '../../harness/servers.js';
import type { Setup, ValueKind } from './protocol.js';

export type Transaction = (write: () => void) => void;

/** Answers in the calling thread. */
export interface LocalStore {
  remote: false;
  get: (key: string) => unknown;
  set: (key: string, value: unknown) => void;
  count: () => number;
  /** Runs untimed writes in the quickest way. */
  bulk?: Transaction;
  /** Runs each batch of timed writes, on a store that shows them to others only at its end. */
  batch?: Transaction | undefined;
  /** Only on a store that never evicts. */
  remove?: (key: string) => void;
  segment?: Library.ShmCache;
}

/** Answers from another process, and holds strings. */
export interface RemoteStore {
  remote: true;
  get: (key: string) => Promise<unknown>;
  /** Where another way is quicker with one request in flight. */
  getAlone?: (key: string) => Promise<unknown>;
  /** One command for all the keys. A miss is null or undefined. */
  getMany?: (keys: string[]) => Promise<unknown[]>;
  /** One command a key, sent together. */
  getPipelined?: (keys: string[]) => Promise<unknown[]>;
  set: (key: string, value: string) => Promise<unknown>;
  count: () => Promise<number>;
}

export interface ServerStore extends RemoteStore {
  getMany: (keys: string[]) => Promise<unknown[]>;
  close: () => void;
}

export type Store = LocalStore | RemoteStore;

/** The default of 100 ms would turn a slow answer into a miss. */
const CLIENT_TIMEOUT_MS = 60_000;

export const importLibrary = ({ library }: Setup): Promise<typeof Library> =>
  import(library) as Promise<typeof Library>;

async function openSegment(setup: Setup, nearCache?: { max: number }): Promise<LocalStore> {
  const { dir, data } = setup;
  const { ttlMs: ttl } = data;
  const { ShmCache } = await importLibrary(setup);
  const segment = ShmCache.create('bench', { dir, size: data.bytes, nearCache });
  return {
    remote: false,
    get: (key) => segment.get(key),
    set: ttl ? (key, value) => segment.set(key, value, { ttl }) : (key, value) => segment.set(key, value),
    count: () => segment.stats().entries,
    segment,
  };
}

async function openLruCache({ data }: Setup): Promise<LocalStore> {
  const { LRUCache } = await import('lru-cache');
  const cache = new LRUCache<string, object>({ max: data.keys, ttl: data.ttlMs });
  return {
    remote: false,
    get: (key) => cache.get(key),
    set: (key, value) => void cache.set(key, value as object),
    count: () => cache.size,
  };
}

const LMDB_ENCODINGS = {
  string: { encoding: 'string' },
  'long string': { encoding: 'string' },
  buffer: { encoding: 'binary' },
  object: { encoding: 'msgpack', sharedStructuresKey: Symbol.for('structures') },
} as const satisfies Record<ValueKind, object>;

async function openLmdb({ store, dir, data }: Setup): Promise<LocalStore> {
  const { open } = await import('lmdb');
  const db = open<unknown, string>({
    path: dir,
    noSync: true,
    useWritemap: true,
    noMemInit: true,
    overlappingSync: false,
    mapSize: 2 * data.bytes,
    ...LMDB_ENCODINGS[data.values],
  });
  // Its quickest read lends a buffer that the next read overwrites. This gives the caller its own, from Node's pool.
  const copyFast = (key: string): Buffer | undefined => {
    const lent = db.getBinaryFast(key);
    if (!lent) return undefined;
    const copy = Buffer.allocUnsafe(lent.length);
    copy.set(lent.subarray(0, lent.length));
    return copy;
  };
  const bulk: Transaction = (write) => db.transactionSync(write);
  return {
    remote: false,
    get: store === 'lmdb, getBinaryFast' ? copyFast : (key) => db.get(key),
    set: (key, value) => db.putSync(key, value),
    count: () => db.getCount(),
    bulk,
    batch: store === 'lmdb, batched' ? bulk : undefined,
    remove: (key) => void db.removeSync(key),
  };
}

async function openClusterCache({ data }: Setup): Promise<RemoteStore> {
  const { default: ClusterCache } = await import('lru-cache-for-clusters-as-promised');
  const cache = new ClusterCache<string>({ max: data.keys, timeout: CLIENT_TIMEOUT_MS, failsafe: 'reject' });
  return {
    remote: true,
    get: (key) => cache.get(key),
    set: (key, value) => cache.set(key, value),
    count: () => cache.itemCount(),
  };
}

export async function connectRedis(port: number, bytes: number, ttlMs?: number): Promise<ServerStore> {
  const { Redis } = await import('ioredis');
  const options = { host: LOOPBACK, port, retryStrategy: () => null };
  const client = new Redis({ ...options, enableAutoPipelining: true });
  const unpipelined = new Redis({ ...options, lazyConnect: true });
  await limitRedis(client, bytes);
  return {
    remote: true,
    get: (key) => client.get(key),
    getAlone: (key) => unpipelined.get(key),
    getMany: (keys) => client.mget(keys),
    async getPipelined(keys): Promise<unknown[]> {
      const pipeline = unpipelined.pipeline();
      for (const key of keys) pipeline.get(key);
      return ((await pipeline.exec()) ?? []).map(([, value]) => value);
    },
    set: (key, value) => (ttlMs ? client.set(key, value, 'PX', ttlMs) : client.set(key, value)),
    count: () => client.dbsize(),
    close: () => [client, unpipelined].forEach((each) => each.disconnect()),
  };
}

export async function connectMemcached(port: number): Promise<ServerStore> {
  const { MemcacheClient } = await import('memcache-client');
  const client = new MemcacheClient({
    server: `${LOOPBACK}:${port}`,
    noDelay: true,
    lifetime: 24 * 3600,
    cmdTimeout: CLIENT_TIMEOUT_MS,
  });
  return {
    remote: true,
    get: async (key) => (await client.get<string>(key))?.value,
    async getMany(keys): Promise<unknown[]> {
      const found = await client.get<Record<string, { value: string } | undefined>>(keys);
      return keys.map(
        (key) => (found as unknown as Record<string, { value: string } | undefined>)[key]?.value,
      );
    },
    set: (key, value) => client.set(key, value),
    async count(): Promise<number> {
      const { STAT } = await client.cmd<{ STAT: [string, string][] }>('stats');
      return Number(STAT.find(([name]) => name === 'curr_items')?.[1]);
    },
    close: () => client.shutdown(),
  };
}

export function openStore(setup: Setup): Promise<Store> {
  const { store, data, port = 0 } = setup;
  switch (store) {
    case 'shmcache':
      return openSegment(setup);
    case 'shmcache, nearCache':
      return openSegment(setup, { max: data.keys });
    case 'lru-cache':
      return openLruCache(setup);
    case 'lmdb':
    case 'lmdb, getBinaryFast':
    case 'lmdb, batched':
      return openLmdb(setup);
    case 'cluster IPC':
      return openClusterCache(setup);
    case 'Redis':
      return connectRedis(port, data.bytes, data.ttlMs);
    case 'memcached':
      return connectMemcached(port);
    case 'APCu':
      throw new Error('APCu runs in apcu.php');
  }
}
