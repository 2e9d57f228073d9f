import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { startPeers } from '../support/peers.js';
import { dirOf, openVerifiedCache } from '../support/segments.js';
import { isLinearizable } from './linearizability.js';

const KEYS = ['a', 'b', 'c'];
const PEERS = 4;

/** Runs in a peer. The monotonic clock is the machine's, so times compare across processes. */
function record({ cache, seededRandom }, { keys, peer, peers, calls, origin, tagged, churn, switches }) {
  const now = () => Number(process.hrtime.bigint() - origin);
  const random = seededRandom(peer + 1);
  const history = Object.fromEntries(keys.map((key) => [key, []]));
  const lastRead = {};
  const tagsOf = (key) => (tagged ? { tags: [key] } : {});
  const actions = {
    get: (key) => (lastRead[key] = cache.getWithVersion(key))?.value ?? null,
    plainGet: (key) => cache.get(key) ?? null,
    // An extension makes the entry outgrow its chunk, so writes in place and replacements both occur.
    set: (key, value) =>
      cache.set(key, value, { ...tagsOf(key), ...(random(2) && { ttl: 3_600_000, staleTtl: 1 }) }),
    add: (key, value) => cache.add(key, value, tagsOf(key)),
    delete: (key) => cache.delete(key),
    increment: (key, value) => cache.increment(key, 1, { initial: value, ...tagsOf(key) }),
    compareAndSet: (key, value) => cache.compareAndSet(key, value, lastRead[key].version, tagsOf(key)),
    ...(tagged && { invalidate: (key) => cache.invalidateTags([key], { stale: random(2) === 0 }) }),
  };
  const names = Object.keys(actions);
  let { migrations } = cache.stats();
  for (let n = 0; ; n++) {
    // Meeting now and then keeps the peers overlapping, however they are scheduled.
    if (n % 1000 === 0) {
      if (cache.stats().migrations !== migrations) cache.increment('switches in mid-round');
      cache.increment(`round${n}`);
      while (cache.peek(`round${n}`) < peers);
      cache.add(`ends${n}`, n >= calls && (cache.peek('switches in mid-round') ?? 0) >= switches);
      if (cache.peek(`ends${n}`)) return history;
      ({ migrations } = cache.stats());
    }
    // Garbage, so that the keys are moved by compactions.
    if (churn) cache.set(`churn${peer}:${n}`, 'c'.repeat(random(1000)), { ttl: -1 });
    const key = keys[random(keys.length)];
    const picked = names[random(names.length)];
    const name = picked === 'compareAndSet' && !lastRead[key] ? 'get' : picked;
    // Far enough apart that increments never reach another value.
    const value = (n * peers + peer + 1) * 1e6;
    const expected = lastRead[key]?.value;
    const start = now();
    const result = actions[name](key, value);
    history[key].push({ op: name === 'plainGet' ? 'get' : name, value, expected, result, start, end: now() });
  }
}

/** The stripes stay the same, since a version from before a migration holds only in its stripe. */
async function migrateUntil(isOver, dir, changes) {
  for (let n = 0; !isOver(); n++) {
    await ShmCache.migrate('test', { dir, buckets: 4096, lockStripes: 64, ...changes[n % changes.length] });
  }
}

const NEAR = { nearCache: { max: 100_000 } };
const SMALL = { size: '2MiB', buckets: 4096, lockStripes: 64 };

test.each([
  ['striped', {}],
  [
    'on one chain, through near caches',
    { geometry: { buckets: 1, lockStripes: 1 }, options: { nearCache: { max: 8 } } },
  ],
  ['through near caches too large to fall back on plain gets', { options: NEAR }],
  ['with tags, through near caches', { tagged: true, options: NEAR }],
  ['among garbage in a half-empty segment', { geometry: SMALL, churn: true }],
  ["among garbage under the policy 'none'", { geometry: { ...SMALL, policy: 'none' }, churn: true }],
  ['through changes of format', { geometry: SMALL, changes: [{ format: 1 }, { format: 1 }, { format: 2 }] }],
  [
    'with tags, through near caches and resizes',
    {
      geometry: SMALL,
      tagged: true,
      options: NEAR,
      changes: [{ size: '3MiB', policy: 'none' }, { size: '2MiB' }],
    },
  ],
])('concurrent histories are linearizable: %s', async (_, { geometry, options, tagged, churn, changes }) => {
  const cache = openVerifiedCache({ size: '16MiB', ...geometry });
  const peers = await startPeers(PEERS, dirOf(cache), options);
  const origin = process.hrtime.bigint();
  const work = { keys: KEYS, peers: PEERS, origin, tagged, churn, switches: changes ? 12 : 0 };
  const calls = tagged || churn || changes ? 8000 : 20_000;
  let over = false;
  const [histories] = await Promise.all([
    Promise.all(peers.map((each, peer) => each.run(record, { ...work, calls, peer }))).finally(
      () => (over = true),
    ),
    changes && migrateUntil(() => over, dirOf(cache), changes),
  ]);
  expect(cache.stats().evictions).toBe(0);
  if (churn) expect(cache.stats().moves).toBeGreaterThan(0);

  for (const key of KEYS) {
    const threads = histories.map((history) => history[key]);
    expect(isLinearizable(threads), key).toBe(true);

    // The same history with one late read made stale must fail.
    const reads = threads[0].filter(({ op, result }) => op === 'get' && result !== null);
    reads.at(-1).result = reads[0].result;
    expect(isLinearizable(threads), key).toBe(false);
  }
});

describe('the checker', () => {
  const call = (op, start, end, fields) => ({ op, start, end, ...fields });
  const set = (value, start, end) => call('set', start, end, { value });
  const get = (result, start, end) => call('get', start, end, { result });

  test('accepts either order of calls that overlap', () => {
    for (const seen of [1, 2])
      expect(isLinearizable([[set(1, 0, 1), set(2, 2, 9)], [get(seen, 3, 4)]])).toBe(true);
  });

  const invalidate = (start, end) => call('invalidate', start, end);

  test.each([
    ['a value that outlives its tag', [[set(1, 0, 1), get(1, 4, 5)], [invalidate(2, 3)]]],
    ['a stale read', [[set(1, 0, 1), set(2, 2, 3)], [get(1, 4, 5)]]],
    [
      'a value that goes back',
      [
        [set(1, 0, 1), set(2, 2, 9)],
        [get(2, 3, 4), get(1, 5, 6)],
      ],
    ],
    ['a false miss', [[set(1, 0, 1)], [get(null, 2, 3)]]],
    ['two winners of add', [1, 2].map((value) => [call('add', 0, 9, { value, result: true })])],
    ['a lost increment', [1, 2].map(() => [call('increment', 0, 9, { value: 0, result: 1 })])],
    [
      'two winners of delete',
      [[set(1, 0, 1)], ...[1, 2].map(() => [call('delete', 2, 9, { result: true })])],
    ],
    [
      'two winners of compareAndSet',
      [
        [set(1, 0, 1)],
        ...[2, 3].map((value) => [call('compareAndSet', 2, 9, { value, expected: 1, result: true })]),
      ],
    ],
  ])('rejects %s', (_, threads) => {
    expect(isLinearizable(threads)).toBe(false);
  });
});
