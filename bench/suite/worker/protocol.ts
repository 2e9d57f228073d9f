// What passes between the suite and a worker: one store, alone in a process of its own. The worker gets a
// `Setup` as its argument, loads its keys, and answers each `Request` with a `Reading`, as harness/workers.ts says.

export type StoreName =
  | 'shmcache'
  | 'shmcache, nearCache'
  | 'lru-cache'
  | 'lmdb'
  | 'lmdb, getBinaryFast'
  | 'lmdb, batched'
  | 'cluster IPC'
  | 'Redis'
  | 'memcached'
  | 'APCu';

export type ValueKind = 'string' | 'long string' | 'buffer' | 'object';

export interface Dataset {
  /** How many are loaded before anything is measured. */
  keys: number;
  distribution: 'zipf' | 'uniform';
  values: ValueKind;
  /** The memory of a store that is bounded in bytes. Default: room for every key. */
  bytes?: number;
  /** Each call gets a new string as its key. Default: the very string that the store was loaded with. */
  buildsKeys?: boolean;
  /** Of every entry, in each store that has expiry. Default: none. */
  ttlMs?: number;
}

export interface Setup {
  store: StoreName;
  data: Dataset & { bytes: number };
  /** The URL of the build of shmcache to load. */
  library: string;
  /** An empty directory on tmpfs. */
  dir: string;
  /** Key ids in the order in which to ask for them, as 32-bit integers. */
  orderFile: string;
  /** Of the store's server, if it has one. */
  port: number | undefined;
}

export type Operation =
  | 'get'
  | 'get, 64 in flight'
  | 'get, pipelines of 64'
  | 'get, 64 a command'
  | 'getMany'
  | 'overwrite'
  | 'insert'
  | 'insert, timed singly'
  | 'insert and read, timed singly'
  | 'fill'
  | 'attach'
  | 'attach and close'
  | 'cached lock'
  | 'first lock'
  | 'cached tryLock'
  | 'first tryLock';

export interface Request {
  operation: Operation;
  durationMs: number;
}

export type Metric = 'meanNs' | 'p50Ns' | 'p999Ns' | 'maxNs' | 'entries';

export type Reading = Partial<Record<Metric, number>>;
