import { describe, expect, test } from 'vitest';
import { formatReport } from '../../../dist/cli/replay/report.js';
import { divide, maxEntryBytesOf } from '../../../dist/cli/replay/miniature.js';
import { openCache } from '../../../test/support/segments.js';
import { replayTrace, skewedKeys } from '../../../test/support/traces.js';

const MIB = 2 ** 20;
const policies = ['s3fifo'];
const bytes = (size: number) => ({ min: size, max: size });
const cycles = (keys: number, times: number, prefix = '') =>
  Array.from({ length: keys * times }, (_, n) => `${prefix}${n % keys}`).join('\n');
const sizesOf = ({ results }) => results.map(({ size }) => size / MIB);

describe('the sizes that it chooses', () => {
  test.each([
    ['keys that only just overflow a size', cycles(7000, 2), { valueSize: bytes(80) }],
    ['a value too large for the size that would hold it', 'key,size\na,900000\na,900000', {}],
  ])('go on until the floor, with %s', async (_, text, options) => {
    const { results, advice } = await replayTrace(text, options);
    expect(results.at(0).missRatio).toBeGreaterThan(0.9);
    expect(results.slice(-2)).toMatchObject(Array(2).fill({ missRatio: 0.5, evictions: 0, tooLarge: 0 }));
    expect(advice).toMatchObject({ size: results.at(-1).size, isEnough: true });
  });

  test('go down as far as short TTLs allow', async () => {
    const rows = Array.from({ length: 4000 }, (_, n) => `${n},${n >> 1},30000,5`);
    const report = await replayTrace(['time,key,size,ttl', ...rows].join('\n'), { policies });
    expect(report.advice).toMatchObject({ size: MIB, missRatio: 0.5 });
  });

  test('take a thinner sample where a segment would pass the bound', async () => {
    const report = await replayTrace(cycles(10_000, 2), {
      policies,
      valueSize: bytes(1000),
      segmentBytes: 4 * MIB,
    });
    expect(report.results.map(({ sampleRate }) => sampleRate)).toEqual([1, 1, 1, 0.5, 0.25]);
    expect(report.results.at(-1)).toMatchObject({ size: 16 * MIB, missRatio: 0.5, evictions: 0 });
    expect(formatReport(report, 80)).toContain(
      'At 16 MiB, a sample of 25% of the keys was replayed, to keep within --memory.',
    );
  });

  test('stop at the bound where there are too few keys for that', async () => {
    const report = await replayTrace(cycles(100, 2), {
      policies,
      valueSize: bytes(100_000),
      segmentBytes: 4 * MIB,
    });
    expect(sizesOf(report)).toEqual([1, 2, 4]);
    expect(report.warnings).toEqual([expect.stringMatching(/8 MiB was left out .* --memory/)]);
    expect(formatReport(report, 80).join('\n')).toContain('Advice: more than 4 MiB');
  });
});

test('the advice is the size past which little is gained, not the one that holds everything', async () => {
  const once = Array.from({ length: 10_000 }, (_, n) => `once:${n}`).join('\n');
  const report = await replayTrace(`${cycles(1000, 5, 'hot:')}\n${once}`, {
    policies,
    valueSize: bytes(1000),
  });
  expect(sizesOf(report)).toEqual([1, 2, 4, 8, 16]);
  expect(report.advice).toMatchObject({ size: 2 * MIB, command: 'shmcache resize NAME --size 2MiB' });
});

test('misses and bytes are shown by prefix', async () => {
  const rows = ['user:1,10', 'user:1,10', 'user:2:a,20', '/p/1,100', '/p/2?a:b,100', '/p/3,100', 'plain,5'];
  const report = await replayTrace(['key,size', ...rows].join('\n'));
  expect(report.byPrefix.prefixes).toEqual([
    { prefix: '/p/', keys: 3, gets: 3, misses: 3, bytes: 316, heldBytes: 316 },
    { prefix: 'user:', keys: 2, gets: 3, misses: 2, bytes: 44, heldBytes: 44 },
    { prefix: '', keys: 1, gets: 1, misses: 1, bytes: 10, heldBytes: 10 },
  ]);
  expect(formatReport(report, 80).join('\n')).toMatch(/\nuser: +2 +33\.3% +3 +66\.7% +2 +44 B +44 B\n/);
});

test.each([
  ['a\na', /^assumed to be 100 bytes/, 101],
  ['key,op,size\na,get,\na,get,', /^from "size"; assumed to be 100 bytes for 1 key without one/, 101],
  ['key,size\na,\na,700', /^from "size"$/, 701],
  ['key,size\na,\nb,10\nc,30', /the mean of the others for 1 key/, 63],
])('says where the sizes of %j came from', async (text, sizes, total) => {
  const report = await replayTrace(text, { policies });
  expect(report).toMatchObject({
    sizes: expect.stringMatching(sizes),
    byPrefix: { prefixes: [{ heldBytes: total }] },
  });
});

describe('past its bound on memory', () => {
  // Where sizes vary, the number of entries swings more in a sample, and so peaks higher.
  test.each([
    [bytes(260), 0.03],
    [{ min: 20, max: 500 }, 0.1],
  ])(
    'it replays a sample of values of %j, whose curve is near that of the whole',
    async (valueSize, peakError) => {
      const text = skewedKeys(200_000, 50_000).join('\n');
      // Under s3fifo the peak moves with each segment's hash secret.
      const options = { policies: ['fifo'], sizes: [MIB, 4 * MIB, 16 * MIB], valueSize };
      const whole = await replayTrace(text, options);
      const sampled = await replayTrace(text, { ...options, memoryBytes: 2 * MIB });
      expect(sampled).toMatchObject({
        requests: 200_000,
        gets: 200_000,
        sample: { rate: 0.125, by: 'replay' },
      });
      expect(sampled.keys / whole.keys).toBeCloseTo(1, 1);
      for (const [index, result] of sampled.results.entries()) {
        expect(Math.abs(result.missRatio - whole.results[index].missRatio)).toBeLessThan(0.02);
        expect(Math.abs(result.peakEntries / whole.results[index].peakEntries - 1)).toBeLessThan(peakError);
      }
      const printed = formatReport(sampled, 80).join('\n');
      expect(printed).toMatch(/Sample +12\.5% of the keys .* --memory/);
      expect(printed).toContain('Up to 1 MiB the figures are rough');
    },
  );

  test('it replays only the start of a trace that has too few keys for a sample', async () => {
    const report = await replayTrace(cycles(50, 4000), { policies, memoryBytes: MIB / 2 });
    expect(report.requests).toBeLessThan(100_000);
    expect(report.warnings).toEqual([expect.stringMatching(/^Only the first [\d,]+ requests .* --memory/)]);
  });
});

test.each([{ size: MIB }, { size: 40 * MIB + 5 }, { size: 8 * MIB, zoneSize: 1.5 * MIB }])(
  'the largest entry of %j is known without a segment',
  (geometry) => {
    expect(maxEntryBytesOf(divide(geometry))).toBe(openCache(geometry).limits.maxEntryBytes);
  },
);
