import assert from 'node:assert/strict';
import {
  everyOther,
  keysNamed,
  LARGE,
  PER_ZONE,
  put,
  sleepSync,
  valueOf,
  ZONES,
} from '../support/small-segment.js';

/** They fill every zone but the spare. */
export const KEYS = keysNamed('key', (ZONES - 1) * PER_ZONE);
export const fillUp = (cache) => put(cache, KEYS, LARGE);

export function needingRoom(name, { key = 'new', raises, ...rest }) {
  const value = valueOf(key, 'new', LARGE);
  const act = (cache) => cache.set(key, value);
  return { name, fill: fillUp, act, writes: { [key]: { value } }, raises, ...rest };
}

export const reclaimScenarios = [
  needingRoom('open the next zone', {
    fill: (cache) => put(cache, KEYS.slice(0, PER_ZONE), LARGE),
    raises: ['sets'],
  }),
  needingRoom('reclaim under fifo', { policy: 'fifo', raises: ['reclaims', 'evictions'] }),
  needingRoom('reclaim under s3fifo, moving what was read', {
    fill(cache) {
      fillUp(cache);
      cache.getMany(everyOther(KEYS.slice(0, PER_ZONE)));
    },
    raises: ['reclaims', 'evictions', 'moves'],
  }),
  needingRoom('compact zones that are half dead', {
    fill(cache) {
      fillUp(cache);
      for (const key of everyOther(KEYS)) cache.delete(key);
    },
    raises: ['reclaims', 'moves'],
  }),
  needingRoom('reclaim a zone of expired entries', {
    fill(cache) {
      fillUp(cache);
      for (const key of KEYS.slice(0, PER_ZONE)) cache.touch(key, 1);
      sleepSync(20);
    },
    raises: ['reclaims', 'expirations'],
  }),
  needingRoom('reclaim a zone of invalidated entries', {
    fill(cache) {
      put(cache, KEYS.slice(0, PER_ZONE), LARGE);
      put(cache, KEYS.slice(PER_ZONE, 2 * PER_ZONE), LARGE, { tags: ['doomed'] });
      put(cache, KEYS.slice(2 * PER_ZONE), LARGE);
      cache.invalidateTags(['doomed']);
    },
    raises: ['reclaims', 'expirations'],
    sample: 'new sites',
  }),
  needingRoom('set a key that has left a ghost', {
    // A bucket remembers only its last eviction.
    key: KEYS[PER_ZONE - 1],
    fill(cache) {
      fillUp(cache);
      put(cache, ['pusher'], LARGE);
      for (const key of KEYS.slice(PER_ZONE, 2 * PER_ZONE).reverse()) cache.delete(key);
    },
    raises: ['ghostHits'],
  }),
  needingRoom("reclaim a zone that holds a survivor's lease", {
    policy: 'fifo',
    fill: undefined,
    stage(world) {
      world.fetched = world.survivor.fetch('leased', () => new Promise((load) => (world.load = load)));
      fillUp(world.survivor);
    },
    raises: ['reclaims', 'moves'],
    async check({ survivor, fetched, load }, _, firstComer) {
      load('loaded');
      await fetched;
      // A lease that is lost, or voided by clear, stores nothing.
      assert.equal(survivor.get('leased'), firstComer === 'clearer' ? undefined : 'loaded');
    },
  }),
];
