import { statfsSync } from 'node:fs';
import { freemem } from 'node:os';
import { AHEAD, atLeast, atMost, compare, type Figure, growth } from '../../harness/figures.js';
import { formatCount } from '../../harness/format.js';
import { TMPFS } from '../../harness/sandbox.js';
import { runTrials, roomFor, type Series, type Trial } from '../trials.js';
import type { Dataset, Operation, StoreName, ValueKind } from '../worker/protocol.js';
import { APPLICATION_DATASET, type Row, Skip, DEFAULT_DATASET } from './row.js';

const RATE = 'per second';
/** "Does not grow", with room for the noise between two equal costs. */
const NO_GROWTH = atMost(1.1);

function get(store: StoreName, data: Dataset): Trial {
  return { store, data, operation: 'get' };
}

type Asking = '1 in flight' | '64 in flight' | 'pipelines of 64' | '64 a command';

function remoteGet(store: StoreName, asking: Asking, data = DEFAULT_DATASET): Trial {
  const operation: Operation = asking === '1 in flight' ? 'get' : `get, ${asking}`;
  return { store, data, operation, label: `${store}, ${asking}` };
}

/** Skips the row, rather than let a large dataset fill the machine. The peers take about as much again. */
function requireRoomFor(data: Dataset, { peersOnTmpfs }: { peersOnTmpfs: boolean }): void {
  const segmentBytes = roomFor('shmcache', data);
  const tmpfsBytes = segmentBytes * (peersOnTmpfs ? 2.2 : 1.2);
  const memoryBytes = segmentBytes * 3.5;
  const { bavail, bsize } = statfsSync(TMPFS);
  const inMib = (bytes: number): string => `${formatCount(bytes / 2 ** 20)} MiB`;
  if (bavail * bsize < tmpfsBytes) throw new Skip(`needs ${inMib(tmpfsBytes)} in ${TMPFS}`);
  if (freemem() < memoryBytes) throw new Skip(`needs ${inMib(memoryBytes)} of memory`);
}

export const getSmall: Row = {
  name: 'get-small',
  summary: 'get, 1,000 keys',
  async run(context) {
    const data = { ...DEFAULT_DATASET, keys: 1000 };
    const { ours, lmdb, lru } = await runTrials(context, {
      ours: get('shmcache', data),
      lmdb: get('lmdb', data),
      lru: get('lru-cache', data),
    });
    return [
      compare(this.summary, RATE, ours.rate, lmdb.rate, atLeast(3.5)),
      compare(this.summary, RATE, ours.rate, lru.rate),
    ];
  },
};

export const getDefault: Row = {
  name: 'get',
  summary: 'get, beside every peer',
  async run(context) {
    const { ours, lmdb, lru, apcu, redis, ...others } = await runTrials(context, {
      ours: get('shmcache', DEFAULT_DATASET),
      lmdb: get('lmdb', DEFAULT_DATASET),
      lru: get('lru-cache', DEFAULT_DATASET),
      apcu: get('APCu', DEFAULT_DATASET),
      redis: remoteGet('Redis', '64 in flight'),
      redisPipelines: remoteGet('Redis', 'pipelines of 64'),
      redisMget: remoteGet('Redis', '64 a command'),
      redisSingly: remoteGet('Redis', '1 in flight'),
      memcached: remoteGet('memcached', '64 in flight'),
      memcachedMany: remoteGet('memcached', '64 a command'),
      memcachedSingly: remoteGet('memcached', '1 in flight'),
      ipc: remoteGet('cluster IPC', '64 in flight'),
      ipcSingly: remoteGet('cluster IPC', '1 in flight'),
    });
    return [
      compare('get (the floor)', RATE, ours.rate, lmdb.rate, atLeast(2)),
      compare('get', RATE, ours.rate, lmdb.rate, atLeast(2.4)),
      compare('get', RATE, ours.rate, lru.rate, atLeast(0.5)),
      compare('get', RATE, ours.rate, apcu.rate, AHEAD),
      compare('get', RATE, ours.rate, redis.rate, atLeast(20)),
      ...Object.values(others).map((peer) => compare('get', RATE, ours.rate, peer.rate)),
    ];
  },
};

export const getAsApplication: Row = {
  name: 'get-app',
  summary: 'get, a key built for each call, with a TTL',
  async run(context) {
    const data = APPLICATION_DATASET;
    const { ours, ...peers } = await runTrials(context, {
      ours: get('shmcache', data),
      lru: get('lru-cache', data),
      apcu: get('APCu', data),
      lmdb: get('lmdb', data),
      redis: remoteGet('Redis', '64 in flight', data),
      redisPipelines: remoteGet('Redis', 'pipelines of 64', data),
    });
    return Object.values(peers).map((peer) => compare(this.summary, RATE, ours.rate, peer.rate));
  },
};

function getOfKind(name: string, what: string, values: ValueKind, ...otherPeers: StoreName[]): Row {
  return {
    name,
    summary: `get, ${what}`,
    async run(context) {
      const share = values === 'long string' ? context.effort.largeDataShare : 1;
      const data = { ...DEFAULT_DATASET, keys: DEFAULT_DATASET.keys * share, values };
      requireRoomFor(data, { peersOnTmpfs: true });
      const stores: StoreName[] = ['shmcache', 'lmdb', ...otherPeers];
      const trials = Object.fromEntries(stores.map((store) => [store, get(store, data)]));
      const [ours, ...peers] = Object.values(await runTrials(context, trials)) as [Series, ...Series[]];
      return peers.map((peer) => compare(this.summary, RATE, ours.rate, peer.rate, AHEAD));
    },
  };
}

export const getObject = getOfKind('get-object', '200-byte object', 'object');
export const getBuffer = getOfKind('get-buffer', '100-byte Buffer', 'buffer', 'lmdb, getBinaryFast');
export const getLongString = getOfKind('get-10kb', '10 KB string', 'long string');

export const nearCache: Row = {
  name: 'near-cache',
  summary: 'object get with nearCache, 1,000 keys',
  async run(context) {
    const data: Dataset = { ...DEFAULT_DATASET, keys: 1000, values: 'object' };
    const { ours, lru } = await runTrials(context, {
      ours: { ...get('shmcache, nearCache', data), label: 'shmcache' },
      lru: get('lru-cache', data),
    });
    return [compare(this.summary, 'ns', ours.of('meanNs'), lru.of('meanNs'), atMost(1.5))];
  },
};

export const getMany: Row = {
  name: 'get-many',
  summary: 'getMany of 100, a million keys, uniform',
  async run(context) {
    const data: Dataset = {
      ...DEFAULT_DATASET,
      keys: 1e6 * context.effort.largeDataShare,
      distribution: 'uniform',
    };
    requireRoomFor(data, { peersOnTmpfs: false });
    const { many, loop } = await runTrials(context, {
      many: { store: 'shmcache', data, operation: 'getMany' },
      loop: { ...get('shmcache', data), label: 'a loop of gets' },
    });
    return [
      compare(`getMany of 100, ${formatCount(data.keys)} keys`, RATE, many.rate, loop.rate, atLeast(1.5)),
    ];
  },
};

export const tenTimesTheKeys: Row = {
  name: 'growth',
  summary: 'get and attach, at 1 and 10 million keys',
  async run(context) {
    const few = { ...DEFAULT_DATASET, keys: 1e6 * context.effort.largeDataShare };
    const many = { ...DEFAULT_DATASET, keys: 10 * few.keys };
    requireRoomFor(many, { peersOnTmpfs: false });
    const series = await runTrials(context, {
      oursFew: get('shmcache', few),
      oursMany: get('shmcache', many),
      lruFew: get('lru-cache', few),
      lruMany: get('lru-cache', many),
      attachFew: {
        store: 'shmcache',
        data: few,
        operation: 'attach',
        label: `${formatCount(few.keys)} keys`,
      },
      attachMany: { store: 'shmcache', data: many, operation: 'attach' },
      cycleFew: {
        store: 'shmcache',
        data: few,
        operation: 'attach and close',
        label: `${formatCount(few.keys)} keys`,
      },
      cycleMany: { store: 'shmcache', data: many, operation: 'attach and close' },
    });
    const cost = (name: keyof typeof series): Figure => series[name].of('meanNs');
    const ourGrowth = growth('shmcache', cost('oursFew'), cost('oursMany'));
    const lruGrowth = growth('lru-cache', cost('lruFew'), cost('lruMany'));
    return [
      compare(`get, ${formatCount(few.keys)} keys`, 'ns', cost('oursFew'), cost('lruFew')),
      compare(`get, ${formatCount(many.keys)} keys`, 'ns', cost('oursMany'), cost('lruMany')),
      compare('growth of a get’s cost', 'times', ourGrowth, lruGrowth, atMost(1)),
      compare(
        `attach, ${formatCount(many.keys)} keys`,
        'ns',
        cost('attachMany'),
        cost('attachFew'),
        NO_GROWTH,
      ),
      compare(`attach and close, ${formatCount(many.keys)} keys`, 'ns', cost('cycleMany'), cost('cycleFew')),
    ];
  },
};
