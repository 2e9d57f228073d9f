import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { attach, HOUR, keysNamed, LARGE, PER_ZONE, put, valueOf } from '../support/small-segment.js';

/** Entries that nobody touches lie on every chain, and above and below `key` in its zone. */
export function among(fillMiddle) {
  return (cache) => {
    put(cache, keysNamed('below', 5), 20);
    fillMiddle?.(cache);
    put(cache, keysNamed('above', 5), 20, { ttl: HOUR });
  };
}

const withKey = among((cache) => put(cache, ['key'], 100));
const withKeyInClosedZone = among((cache) => {
  put(cache, ['key'], 100);
  put(cache, keysNamed('filler', PER_ZONE + 1), LARGE);
});
const withStaleKey = among((cache) => put(cache, ['key'], 100, { ttl: -1, staleTtl: HOUR }));

export function setting(name, fill, bytes, options) {
  const value = valueOf('key', 'new', bytes);
  const hours = options?.ttl / HOUR || undefined;
  const act = (cache) => cache.set('key', value, options);
  return { name, fill, act, writes: { key: { value, hours } }, raises: ['sets'] };
}

export const LOADED = valueOf('key', 'loaded', 100);

/** A dead loader's lease passes on. */
async function checkLeasePassesOn({ survivor }) {
  const stored = survivor.peek('key');
  let loads = 0;
  await sleep(3); // past a failed refresh's retryAfter
  await survivor.fetch('key', () => (loads++, LOADED), { timeout: 30_000 });
  await new Promise(setImmediate); // a stale value is refreshed after it is returned
  assert.equal(loads, stored === undefined ? 1 : 0);
  assert.equal(survivor.get('key'), LOADED);
}

export function fetching(name, fill, loader, writes, options) {
  async function act(cache) {
    await cache
      .fetch('key', loader, { retryAfter: 1, onError() {}, ...options })
      .catch((error) => assert.equal(error.message, 'no luck'));
    for (let turn = 0; turn < 20; turn++) await undefined; // lets a refresh end
  }
  return { name, fill, act, writes, raises: ['loads'], check: checkLeasePassesOn };
}

export const fail = () => Promise.reject(new Error('no luck'));
const EXPIRED = keysNamed('expired', 4);
const DOOMED = keysNamed('doomed', 3);

export const entryScenarios = [
  setting('set a new key', among(), 100),
  setting('set with a stale period', among(), 100, { ttl: 2 * HOUR, staleTtl: HOUR }),
  setting('overwrite in place', withKey, 90, { ttl: 2 * HOUR }),
  setting('grow a value', withKey, 500),
  setting('grow a value into another zone', withKeyInClosedZone, 500),
  {
    name: 'delete from the middle of a zone',
    fill: withKey,
    act: (cache) => cache.delete('key'),
    writes: { key: undefined },
    raises: ['deletes'],
  },
  {
    name: 'delete the top of a zone, which pops the dead below',
    fill(cache) {
      put(cache, [...keysNamed('below', 5), ...DOOMED, 'key'], 20);
      for (const key of DOOMED) cache.delete(key);
    },
    act: (cache) => cache.delete('key'),
    writes: { key: undefined },
    raises: ['deletes'],
    check({ survivor }, _, firstComer) {
      if (firstComer === 'evictor') return;
      survivor.delete('key');
      assert.equal(survivor.stats().bytes.dead, 0);
    },
  },
  {
    name: 'touch',
    fill: withKey,
    act: (cache) => cache.touch('key', 2 * HOUR),
    writes: { key: { value: valueOf('key', 'old', 100), hours: 2 } },
  },
  {
    name: 'increment',
    fill: among((cache) => cache.increment('key', 41, { ttl: HOUR })),
    act: (cache) => cache.increment('key'),
    writes: { key: { value: 42, hours: 1 } },
    raises: ['sets'],
  },
  {
    name: 'compare and set',
    fill: withKey,
    prepare: (cache) => cache.getWithVersion('key').version,
    act: (cache, { prepared }) => cache.compareAndSet('key', 'new', prepared),
    writes: { key: { value: 'new' } },
    raises: ['sets'],
  },
  { name: 'warm an entry by getting it', fill: withKey, act: (cache) => cache.get('key'), raises: ['hits'] },
  {
    name: 'remove an expired entry in passing',
    // A writer would remove one that it passed, so they expire last.
    fill(cache) {
      among(() => put(cache, EXPIRED, 20))(cache);
      for (const key of EXPIRED) cache.touch(key, -1);
    },
    act: (cache) => cache.touch(EXPIRED.at(-1), HOUR),
    raises: ['expirations'],
  },
  {
    name: 'delete by prefix',
    fill: among((cache) => put(cache, DOOMED, 20)),
    act: (cache) => cache.deleteByPrefix('doomed'),
    writes: Object.fromEntries(DOOMED.map((key) => [key, undefined])),
    raises: ['deletes'],
  },
  { name: 'clear', fill: withKey, act: (cache) => cache.clear(), clears: true, raises: ['clears'] },
  fetching('fetch a missing key', among(), () => LOADED, { key: { value: LOADED } }),
  fetching('fetch a missing key, and fail', among(), fail),
  fetching('refresh a stale key', withStaleKey, () => LOADED, { key: { value: LOADED } }),
  fetching('refresh a stale key, and fail', withStaleKey, fail),
  fetching('refresh a stale key, and find nothing', withStaleKey, () => undefined),
  {
    name: 'fail a load that another handle waits for, and take over',
    fill: among(),
    prepare: (_, dir) => attach(dir),
    async act(cache, { prepared: other }) {
      const calls = [cache.fetch('key', fail), cache.fetch('key', () => LOADED)];
      other.fetch('key', () => LOADED).catch(() => {});
      await Promise.allSettled(calls);
    },
    writes: { key: { value: LOADED } },
    raises: ['loads'],
    check: checkLeasePassesOn,
  },
];
