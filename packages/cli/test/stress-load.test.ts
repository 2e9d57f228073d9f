import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Batch } from '../../../dist/cli/stress/batch.js';
import { LoadGenerator } from '../../../dist/cli/stress/generator.js';
import { Latencies } from '../../../dist/cli/stress/latency.js';
import { Random } from '../../../dist/cli/stress/random.js';
import { Values } from '../../../dist/cli/stress/values.js';
import { DEFAULT_WORKLOAD, PRESETS } from '../../../dist/cli/stress/workload.js';
import { hashKey } from '../../../dist/cli/trace/hash.js';
import { Operation } from '../../../dist/cli/trace/requests.js';

describe('the value check', () => {
  const writer = new Values();
  const reader = new Values();
  const written = fc.record({
    hash: fc.integer(),
    bytes: fc.integer({ min: 16, max: 3000 }),
    version: fc.nat(),
    at: fc.nat(),
  });
  const forAll = (check) => fc.assert(fc.property(written, check), { seed: 1, numRuns: 300 });

  test('passes what another worker wrote', () => {
    forAll(({ hash, bytes, version }) => reader.isValid(hash, writer.make(hash, bytes, version)));
    expect(reader.isValid(1, writer.make(1, 500_000, 2))).toBe(true);
  });

  test('catches a value torn between two writes, at any byte', () => {
    forAll(({ hash, bytes, version, at }) => {
      const tear = 1 + (at % (bytes - 1));
      const torn =
        writer.make(hash, bytes, version).slice(0, tear) + writer.make(hash, bytes, version + 1).slice(tear);
      expect(reader.isValid(hash, torn)).toBe(false);
    });
  });

  test('catches one flipped bit, a cut value and an empty one', () => {
    forAll(({ hash, bytes, version, at }) => {
      const value = writer.make(hash, bytes, version);
      const flipped = Buffer.from(value);
      flipped[at % bytes] ^= 1 << (at % 7);
      expect([flipped.toString(), value.slice(0, -1), ''].map((bad) => reader.isValid(hash, bad))).toEqual([
        false,
        false,
        false,
      ]);
    });
  });

  test("lets another key's value through about once in 16,384", () => {
    let passed = 0;
    for (let id = 0; id < 200_000; id++) {
      if (reader.isValid(hashKey(`user:${id}`), writer.make(hashKey(`user:${id + 1}`), 100, id))) passed++;
    }
    expect(passed).toBeLessThan(2 * (200_000 / 16_384));
  });
});

describe('the generator', () => {
  const REQUESTS = 200_000;

  function generate(workload, seed = 1, stream = 0) {
    const batch = new Batch(REQUESTS);
    new LoadGenerator({ ...DEFAULT_WORKLOAD, ...workload }, new Random(seed, stream)).fill(batch);
    const ranks = batch.keys.map((key) => Number(key.slice('stress:'.length)));
    const sets = ranks.map((_, index) => index).filter((index) => batch.operations[index] === Operation.set);
    return { batch, ranks, sets };
  }

  const shareOf = (items, holds) => items.filter(holds).length / items.length;

  test.each([0, 0.3, 0.99, 2.1])('follows Zipf %d', (alpha) => {
    const { ranks } = generate({ keys: 20_000, distribution: { kind: 'zipf', alpha } });
    const weightBelow = (end) =>
      Array.from({ length: end }, (_, rank) => (rank + 1) ** -alpha).reduce((a, b) => a + b);
    for (const end of [1, 2, 10, 100, 1000, 15_000, 20_000]) {
      expect(shareOf(ranks, (rank) => rank < end)).toBeCloseTo(weightBelow(end) / weightBelow(20_000), 2);
    }
  });

  test('spreads a uniform load over every key, and a hot one over a single key', () => {
    for (const distribution of [{ kind: 'uniform' }, { kind: 'zipf', alpha: 0 }]) {
      expect(new Set(generate({ keys: 1000, distribution }).ranks).size).toBe(1000);
    }
    expect(new Set(generate({ distribution: { kind: 'hot' } }).batch.keys)).toEqual(
      new Set(['stress:0000000000000']),
    );
  });

  test('reaches keys beyond those that it keeps', () => {
    const { ranks } = generate({ keys: 4_000_000, distribution: { kind: 'uniform' } });
    expect(shareOf(ranks, (rank) => rank >= 3_000_000 && rank < 4_000_000)).toBeCloseTo(0.25, 2);
  });

  test('draws value sizes from the whole range', () => {
    const { batch, sets } = generate({ valueSize: { min: 5, max: 8 } });
    expect(new Set(sets.map((index) => batch.valueBytes[index]))).toEqual(new Set([5, 6, 7, 8]));
  });

  test("has a preset's sizes, writes and TTLs", () => {
    const { batch, sets } = generate(PRESETS.cluster29);
    expect(sets.length / REQUESTS).toBeCloseTo(0.13, 2);
    expect([batch.keys[0].length, batch.valueBytes[sets[0]]]).toEqual([36, 799]);
    expect(shareOf(sets, (index) => batch.ttlsMs[index] === 3_600_000)).toBeCloseTo(0.67, 1);
  });

  test('repeats for a seed, and differs between seeds and between workers', () => {
    const start = (seed, stream) => generate({ keys: 1000 }, seed, stream).ranks.slice(0, 50);
    expect(start(7, 0)).toEqual(start(7, 0));
    expect(start(7, 0)).not.toEqual(start(8, 0));
    expect(start(7, 0)).not.toEqual(start(7, 1));
  });
});

test('latencies are summarized by percentile and by power of two', () => {
  const latencies = new Latencies();
  expect(latencies.summarize()).toEqual({ samples: 0, p50: 0, p99: 0, p999: 0, max: 0, histogram: [] });
  latencies.record([...Array(9800).fill(100), ...Array(150).fill(128), ...Array(49).fill(600), 1000]);
  expect(latencies.summarize()).toEqual({
    samples: 10_000,
    p50: 100,
    p99: 128,
    p999: 600,
    max: 1000,
    histogram: [
      { belowNs: 128, count: 9800 },
      { belowNs: 256, count: 150 },
      { belowNs: 512, count: 0 },
      { belowNs: 1024, count: 50 },
    ],
  });
});
