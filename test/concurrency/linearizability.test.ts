import { describe, expect, test } from 'vitest';
import { startPeers } from '../support/peers.js';
import { dirOf, openVerifiedCache } from '../support/segments.js';
import { isLinearizable } from './linearizability.js';

const KEYS = ['a', 'b', 'c'];
const PEERS = 4;

/** Runs in a peer. The monotonic clock is the machine's, so times compare across processes. */
function record({ cache, seededRandom }, { keys, peer, peers, calls, origin }) {
  const now = () => Number(process.hrtime.bigint() - origin);
  const random = seededRandom(peer + 1);
  const history = Object.fromEntries(keys.map((key) => [key, []]));
  const lastRead = {};
  const actions = {
    get: (key) => (lastRead[key] = cache.getWithVersion(key))?.value ?? null,
    plainGet: (key) => cache.get(key) ?? null,
    // An extension makes the entry outgrow its chunk, so writes in place and replacements both occur.
    set: (key, value) => cache.set(key, value, random(2) ? {} : { ttl: 3_600_000, staleTtl: 1 }),
    add: (key, value) => cache.add(key, value),
    delete: (key) => cache.delete(key),
    increment: (key, value) => cache.increment(key, 1, { initial: value }),
    compareAndSet: (key, value) => cache.compareAndSet(key, value, lastRead[key].version),
  };
  const names = Object.keys(actions);
  for (let n = 0; n < calls; n++) {
    // Meeting now and then keeps the peers overlapping, however they are scheduled.
    if (n % 1000 === 0 && cache.increment(`round${n}`)) while (cache.peek(`round${n}`) < peers);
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
  return history;
}

test.each([
  ['striped', {}, {}],
  ['on one chain, through near caches', { buckets: 1, lockStripes: 1 }, { nearCache: { max: 8 } }],
  ['through near caches too large to fall back on plain gets', {}, { nearCache: { max: 100_000 } }],
])('concurrent histories are linearizable: %s', async (_, geometry, options) => {
  const cache = openVerifiedCache({ size: '16MiB', ...geometry });
  const peers = await startPeers(PEERS, dirOf(cache), options);
  const origin = process.hrtime.bigint();
  const histories = await Promise.all(
    peers.map((each, peer) => each.run(record, { keys: KEYS, peer, peers: PEERS, calls: 20_000, origin })),
  );
  expect(cache.stats().evictions).toBe(0);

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

  test.each([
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
