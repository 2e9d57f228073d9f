import { AHEAD, atLeast, atMost, compare, type Figure, figureOf, OWN_MEDIAN } from '../../harness/figures.js';
import { MIB } from '../../harness/memory.js';
import { runTrials, type Series, type Trial } from '../trials.js';
import type { Dataset, StoreName } from '../worker/protocol.js';
import { APPLICATION_DATASET, type Row, DEFAULT_DATASET } from './row.js';

const RATE = 'per second';
const ENTRIES_IN_64_MIB = 420_000;

function overwritesOf(data: Dataset): Record<'ours' | 'lmdb' | 'batched' | 'apcu' | 'lru', Trial> {
  const set = (store: StoreName): Trial => ({ store, data, operation: 'overwrite' });
  return {
    ours: set('shmcache'),
    lmdb: set('lmdb'),
    batched: set('lmdb, batched'),
    apcu: set('APCu'),
    lru: set('lru-cache'),
  };
}

export const overwrite: Row = {
  name: 'set',
  summary: 'set, overwriting',
  async run(context) {
    const { ours, lmdb, batched, apcu, lru } = await runTrials(context, overwritesOf(DEFAULT_DATASET));
    return [
      compare(`${this.summary} (the floor)`, RATE, ours.rate, lmdb.rate, atLeast(5)),
      compare(this.summary, RATE, ours.rate, lmdb.rate, atLeast(8)),
      compare(this.summary, RATE, ours.rate, batched.rate),
      compare(this.summary, RATE, ours.rate, apcu.rate, AHEAD),
      compare(this.summary, RATE, ours.rate, lru.rate),
    ];
  },
};

export const overwriteAsApplication: Row = {
  name: 'set-app',
  summary: 'set, a key built for each call, with a TTL',
  async run(context) {
    const { ours, ...peers } = await runTrials(context, overwritesOf(APPLICATION_DATASET));
    return Object.values(peers).map((peer) => compare(this.summary, RATE, ours.rate, peer.rate));
  },
};

export const insert: Row = {
  name: 'set-new',
  summary: 'set, new keys into a full segment',
  async run(context) {
    // A little more than a segment of the default size holds.
    const data: Dataset = { ...DEFAULT_DATASET, keys: 250_000 };
    const full = (): Dataset => ({ ...data, bytes: 32 * MIB });
    const { ours, lmdb, batched, unread, read } = await runTrials(context, {
      ours: { store: 'shmcache', data: full(), operation: 'insert' },
      lmdb: { store: 'lmdb', data, operation: 'insert' },
      batched: { store: 'lmdb, batched', data, operation: 'insert' },
      unread: { store: 'shmcache', data: full(), operation: 'insert, timed singly' },
      read: { store: 'shmcache', data: full(), operation: 'insert and read, timed singly' },
    });
    const typical = (series: Series): Figure => ({ ...series.of('p50Ns'), label: OWN_MEDIAN });
    const longest = (series: Series): Figure => series.of('maxNs', (rounds) => Math.max(...rounds));
    return [
      compare(this.summary, RATE, ours.rate, lmdb.rate, atLeast(4)),
      compare(this.summary, RATE, ours.rate, batched.rate),
      compare('new keys: p99.9', 'ns', unread.of('p999Ns'), typical(unread), atMost(20)),
      compare('new keys: longest pause', 'ns', longest(unread), typical(unread)),
      compare('new keys, each then read: p99.9', 'ns', read.of('p999Ns'), typical(read)),
      compare('new keys, each then read: longest pause', 'ns', longest(read), typical(read)),
    ];
  },
};

export const density: Row = {
  name: 'density',
  summary: 'entries in 64 MiB',
  async run(context) {
    const data: Dataset = { ...DEFAULT_DATASET, keys: 0, bytes: 64 * MIB };
    const fill = (store: StoreName): Trial => ({ store, data, operation: 'fill' });
    const trials = {
      ours: fill('shmcache'),
      memcached: fill('memcached'),
      redis: fill('Redis'),
      apcu: fill('APCu'),
    };
    const { ours, ...peers } = await runTrials(context, trials, { rounds: 1, warmUpRounds: 0 });
    const held = ours.of('entries');
    return [
      compare(this.summary, 'entries', held, figureOf('the goal', [ENTRIES_IN_64_MIB]), atLeast(1)),
      ...Object.values(peers).map((peer) => compare(this.summary, 'entries', held, peer.of('entries'))),
    ];
  },
};

export const namedLocks: Row = {
  name: 'locks',
  summary: 'a cached named lock against a first one',
  async run(context) {
    const data = { ...DEFAULT_DATASET, keys: 0 };
    const label = 'a first one';
    const { cached, first, cachedTry, firstTry } = await runTrials(context, {
      cached: { store: 'shmcache', data, operation: 'cached lock' },
      first: { store: 'shmcache', data, operation: 'first lock', label },
      cachedTry: { store: 'shmcache', data, operation: 'cached tryLock' },
      firstTry: { store: 'shmcache', data, operation: 'first tryLock', label },
    });
    return [
      compare('cached lock and release', RATE, cached.rate, first.rate, atLeast(2)),
      compare('cached tryLock and release', RATE, cachedTry.rate, firstTry.rate, atLeast(2)),
    ];
  },
};
