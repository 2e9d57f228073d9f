// What passes between the suite and a worker: one store, alone in a process of its own. The worker gets a
// `Setup` as its argument, loads its keys, and answers each `Request` with a `Reading`, as harness/workers.ts says.

export type StoreName =
  | 'shmcache'
  | 'shmcache, nearCache'
  | 'lru-cache'
  | 'lmdb'
  | 'lmdb, getBinaryFast'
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
}

export interface Setup {
  store: StoreName;
  data: Required<Dataset>;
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
