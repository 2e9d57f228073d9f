// A worker for one store: see protocol.ts.
import cluster from 'node:cluster';
import { serveRequests } from '../../harness/workers.js';
import { Keyspace } from './keyspace.js';
import { locks } from './locks.js';
import type { Operation, Request, Setup } from './protocol.js';
import { attaches, getManys, gets, groupedGets, remoteGets } from './reads.js';
import { importLibrary, type LocalStore, openStore, type Store } from './stores.js';
import type { Round } from './timing.js';
import { fill, inserts, load, overwrites, singlyTimedInserts } from './writes.js';

type Rounds = Partial<Record<Operation, (() => Round) | undefined>>;

async function segmentRounds(store: LocalStore, space: Keyspace, setup: Setup): Promise<Rounds> {
  const { segment } = store;
  if (!segment) return {};
  const { ShmCache } = await importLibrary(setup);
  const attach = (): ReturnType<typeof ShmCache.attach> => ShmCache.attach(segment.name, { dir: setup.dir });
  return {
    getMany: () => getManys(segment, space),
    attach: () => attaches(attach, space, { closing: false }),
    'attach and close': () => attaches(attach, space, { closing: true }),
    'insert, timed singly': () => singlyTimedInserts(store, space, { read: false }),
    'insert and read, timed singly': () => singlyTimedInserts(store, space, { read: true }),
    'cached lock': () => locks(segment, space, { cached: true, awaited: true }),
    'first lock': () => locks(segment, space, { cached: false, awaited: true }),
    'cached tryLock': () => locks(segment, space, { cached: true, awaited: false }),
    'first tryLock': () => locks(segment, space, { cached: false, awaited: false }),
  };
}

async function roundsOf(store: Store, space: Keyspace, setup: Setup): Promise<Rounds> {
  if (store.remote) {
    const { getMany, getPipelined } = store;
    return {
      get: () => remoteGets(store, space, 1),
      'get, 64 in flight': () => remoteGets(store, space, 64),
      'get, pipelines of 64': getPipelined && (() => groupedGets(getPipelined, space, 64)),
      'get, 64 a command': getMany && (() => groupedGets(getMany, space, 64)),
      fill: () => fill(store, space),
    };
  }
  return {
    get: () => gets(store, space),
    overwrite: () => overwrites(store, space),
    insert: () => inserts(store, space),
    fill: () => fill(store, space),
    ...(await segmentRounds(store, space, setup)),
  };
}

async function serveStore(setup: Setup): Promise<void> {
  const space = new Keyspace(setup);
  const store = await openStore(setup);
  await load(store, space, space.keys);
  const supported = await roundsOf(store, space, setup);
  const prepared = new Map<Operation, Round>();
  // What loading left behind would otherwise be collected during another worker's turn.
  globalThis.gc?.();
  await serveRequests(({ operation, durationMs }: Request) => {
    const round = prepared.get(operation) ?? supported[operation]?.();
    if (!round) throw new Error(`${setup.store} has no "${operation}"`);
    prepared.set(operation, round);
    return round(durationMs);
  });
}

/** The primary only holds the cache. Its worker inherits stdin and stdout, and measures. */
async function serveClusterCache(): Promise<void> {
  const { default: ClusterCache } = await import('lru-cache-for-clusters-as-promised');
  ClusterCache.init();
  cluster.fork().on('exit', (status) => process.exit(status ?? 1));
}

const setup = JSON.parse(process.argv[2] ?? '') as Setup;
await (setup.store === 'cluster IPC' && cluster.isPrimary ? serveClusterCache() : serveStore(setup));
