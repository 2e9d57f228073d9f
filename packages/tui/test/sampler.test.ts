import { describe, expect, test, vi } from 'vitest';
import { Sampler } from '../../../dist/tui/sample/sampler.js';
import { openCache } from '../../../test/support/segments.js';
import { chunk, counters, FakeSegment, held, holder, zones } from './support/fixtures.js';

function watched() {
  const segment = new FakeSegment();
  segment.advance(0);
  return segment;
}

describe('rates', () => {
  test('are per second, whatever the interval', () => {
    const { rates, history, attachments } = watched().advance(500, { hits: 90, misses: 10, sets: 5 });
    expect(rates).toMatchObject({ hits: 180, misses: 20, sets: 10 });
    expect(history).toEqual([{ gets: 200, misses: 20, sets: 10, evictions: 0, expirations: 0 }]);
    expect(attachments[0]?.rates?.hits).toBe(180);
  });

  test('are never negative', () => {
    expect(watched().advance(1000, { hits: -5 }).rates?.hits).toBe(0);
  });

  test('recent counts cover ten seconds, or one interval if that is longer', () => {
    const segment = watched();
    segment.advance(1000, { misses: 7 });
    expect(segment.advance(9000).recent.counts.misses).toBe(7);
    expect(segment.advance(1000).recent.counts.misses).toBe(0);
    expect(segment.advance(30_000, { misses: 3 }).recent).toMatchObject({
      ms: 30_000,
      counts: { misses: 3 },
    });
  });
});

describe('locks', () => {
  test('each holder gets its share of the looks', () => {
    const segment = new FakeSegment();
    let look = 0;
    segment.locks = () => [
      ...(++look % 4 === 0 ? [held({ sequence: look }), held({ kind: 'ring', sequence: look })] : []),
      ...(look % 8 === 1 ? [held({ index: 9, holder: holder(2) })] : []),
    ];
    const { locks, findings } = segment.advance(1000);
    expect(locks.looks).toBeGreaterThan(100);
    expect(locks.holders.map(({ holder: { slot }, share }) => [slot, share])).toEqual([
      [1, 0.25],
      [2, 0.125],
    ]);
    expect(findings[0]?.level).toBe('ok');
  });

  test('a lock that is always busy is not taken for one long hold', () => {
    const segment = watched();
    let sequence = 0;
    segment.locks = () => [held({ sequence: sequence++ })];
    const { locks, findings } = segment.advance(2000);
    expect(locks.seen[0]?.heldMs).toBe(0);
    expect(findings[0]?.level).toBe('ok');
  });

  test('a long hold is a problem until it ends', () => {
    const segment = watched();
    segment.locks = () => [held({ waiters: [holder(2)] })];
    expect(segment.advance(3000).findings[0]).toMatchObject({
      level: 'problem',
      summary: 'bucket lock 7 held for 3s by pid 5000001, 1 waiting',
    });
    segment.locks = () => [];
    expect(segment.advance(1000).findings[0]?.level).toBe('ok');
  });
});

describe('the verdict', () => {
  const namedLock = { name: 'job', state: 'REVOKING', inUse: true, token: 4, owner: holder(1) } as const;

  test.for<[string, Partial<FakeSegment>, object]>([
    ['idle', {}, {}],
    ['100 calls/s, 90.0% of gets hit, no evictions', {}, { hits: 900, misses: 100 }],
    [
      '100 calls/s, evicting 5/s',
      { evictionAge: 60_000 },
      { sets: 1000, evictions: 50, unreadEvictions: 50 },
    ],
    ['evicting unread entries within 2s', { evictionAge: 2000 }, { evictions: 50, unreadEvictions: 50 }],
    ['the cache is full and only 20.0% of gets hit', {}, { hits: 200, misses: 800, evictions: 1 }],
    ['idle', {}, { loads: 50, loadFailures: 2 }],
    ['loads keep failing: 3 failures', {}, { loads: 50, loadFailures: 3 }],
    [
      'loads keep failing: 1 failure',
      { counters: counters({ loadFailures: 9 }) },
      { loads: 1, loadFailures: 1 },
    ],
    ['2 calls timed out on a lock', {}, { lockTimeouts: 2 }],
    ['1 lock taken over from dead holders', {}, { recoveries: 1 }],
    ['30.0% of calls wait for a lock', {}, { sets: 1000, lockWaits: 300 }],
    [
      'pid 5000001 died holding bucket lock 7',
      { locks: () => [held({ holder: holder(1, { alive: false }) })] },
      {},
    ],
    [
      'kept 1 waiting for 10s on named lock "job"',
      { rest: { namedLocks: [{ ...namedLock, queue: [holder(2)] }] } },
      {},
    ],
  ])('%s', ([summary, state, rises]) => {
    const segment = Object.assign(new FakeSegment(), state);
    segment.advance(0);
    const { findings } = segment.advance(10_000, rises);
    expect(findings.map((finding) => finding.summary)).toEqual([expect.stringContaining(summary)]);
  });
});

test('the ring turns a zone for each zone opened, but never too fast to follow', () => {
  const segment = watched();
  const turnAfter = (opened: number) =>
    Object.assign(segment, { zones: zones(32, opened) }).advance(50).ringTurn;
  expect([turnAfter(0), turnAfter(2), turnAfter(2 + 32)]).toEqual([0, 2 / 32, 2 / 32 + 1 / 8]);
});

test('many zones are read less often than the counters, but afresh for the snapshot that is printed', () => {
  const cache = openCache({ size: '16MiB', zoneSize: '64KiB' });
  let nowMs = 0;
  const sampler = new Sampler(cache, () => nowMs);
  const entriesAfter = (ms: number) => {
    cache.set(`at:${(nowMs += ms)}`, 1);
    const { stats, zones } = sampler.sample();
    return [stats.entries, zones.reduce((sum, zone) => sum + zone.entries, 0)];
  };
  expect([1, 1, 1, 100].map(entriesAfter)).toEqual([
    [1, 1],
    [2, 2],
    [3, 2],
    [4, 4],
  ]);
  expect(cache.inspect({ zones: false }).zones).toEqual([]);
});

test('hot keys are averaged over snapshots, and fade when nobody reads them', () => {
  const segment = watched();
  segment.rest = { hotKeys: [{ key: 'user:2', samples: 4, share: 0.8 }] };
  expect(segment.advance(50).keys.hottest).toMatchObject([
    { key: 'user:2', share: expect.closeTo(0.35) },
    { key: 'user:1', share: expect.closeTo(0.3) },
  ]);
  for (let snapshot = 0; snapshot < 30; snapshot++) segment.advance(50);
  expect(segment.advance(50).keys.hottest).toMatchObject([{ key: 'user:2', share: expect.closeTo(0.8) }]);
});

test('the largest entries outlast the sample that found them, but not their deletion', () => {
  const segment = new FakeSegment();
  const [small, large] = [chunk('small'), chunk('large', { bytes: 5000 })];
  const largestAfter = (state: Partial<FakeSegment>, filter = '') =>
    Object.assign(segment, state)
      .advance(50, {}, filter)
      .keys.largest.map(({ key }) => key);
  expect(largestAfter({ entries: [small, large], sampled: [large] })).toEqual(['large']);
  expect(largestAfter({ sampled: [] })).toEqual(['large']);
  expect(largestAfter({}, 'small')).toEqual(['large', 'small']);
  expect(largestAfter({ entries: [small] })).toEqual(['small']);
});

test.for([
  [16_000_000, 16_000_000, 'entries', 1000],
  [16_000_000, 16_000_000, 'none', 250],
  [16_000_000, 10, 'all', 262_144],
  [131_072, 10, 'all', 131_072],
  [131_072, 1000, 'none', 131_072],
] as const)(
  'of %i buckets with %i entries, a snapshot with focus %s walks %i',
  ([buckets, entries, focus, sampleBuckets]) => {
    const segment = new FakeSegment();
    const stats = { ...segment.stats(), entries };
    Object.assign(segment, { geometry: { ...segment.geometry, buckets }, stats: () => stats });
    const inspect = vi.spyOn(segment, 'inspect');
    new Sampler(segment as never).sample('', focus);
    expect(inspect.mock.calls).toEqual([[{ sampleBuckets, zones: true }]]);
  },
);
