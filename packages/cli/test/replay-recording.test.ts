import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { formatReport } from '../../../dist/cli/replay/report.js';
import { replayTrace, skewedKeys } from '../../../test/support/traces.js';

const MIB = 2 ** 20;
const policies = ['s3fifo'];
const idOf = (key: string) => createHash('md5').update(key).digest('hex').slice(0, 16);
const isWithin = (rate: number, key: string) => parseInt(idOf(key).slice(0, 6), 16) < rate * 2 ** 24;
const call = (time, op, key, bytes = null, ttl = null) => [time, op, idOf(key), 'k:', key.length, bytes, ttl];
const mark = (more = {}) => ({ time: 0, sampleRate: 1, gets: 0, lost: 0, ...more });
const text = (report) => formatReport(report, 80).join('\n');

function recording(rows: unknown[], header = {}, end: object | null = {}): string {
  const gets = rows.filter((row) => row[1] === 'get').length;
  const first = { format: 'shmcache-recording', version: 1, segment: 'app', size: MIB, policy: 's3fifo' };
  const all = [{ ...first, startedAt: '2027-01-15T08:00:00.000Z', sampleRate: 1, ...header }, ...rows];
  if (end) all.push(mark({ gets, end: true, ...end }));
  return all.map((row) => `${JSON.stringify(row)}\n`).join('');
}

/** What an application does with a cache of the latest `entries` loads, at a request each millisecond. */
function play(keys: string[], { entries = Infinity, bytes = 1000, ttl = null } = {}) {
  const deadlines = new Map<string, number>();
  return keys.flatMap((key, now) => {
    const deadline = deadlines.get(key);
    if (deadline > now) return [call(now, 'get', key, bytes, ttl && deadline - now)];
    const expiry = deadlines.delete(key) ? [call(now, 'delete', key)] : [];
    deadlines.set(key, now + (ttl ?? Infinity));
    if (deadlines.size > entries) deadlines.delete(deadlines.keys().next().value);
    return [...expiry, call(now, 'get', key), call(now, 'set', key, bytes, ttl)];
  });
}

describe('the calls on one key', () => {
  // Milliseconds, operation, size, TTL; and the misses where everything fits.
  test.each([
    ['a miss that nothing is stored after', ['0 get', '1 get', '2 get'], 3],
    ['a miss that a larger segment avoids', ['0 get', '1 set 9', '2 get', '3 set 9'], 1],
    [
      'a load that it avoids does not renew the TTL',
      ['0 set 9 500', '400 get', '401 set 9 500', '600 get 9 301'],
      1,
    ],
    ['a write renews the TTL', ['0 set 9 500', '400 set 9 500', '600 get 9 300'], 0],
    ['a touch renews the TTL', ['0 set 9 500', '400 touch null 500', '600 get 9 300'], 0],
    [
      'an entry from before the start',
      ['0 get 9 50', '40 get 9 10', '60 delete', '60 get', '61 set 9 500'],
      2,
    ],
    ['a delete', ['0 set 9 500', '1 delete', '2 get'], 1],
    ['a clear', ['0 set 9', '1 clear', '2 get', '3 set 9', '4 get 9'], 1],
    ['a set that was lost', ['0 get', '5 get 9', '6 get 9'], 1],
  ])('%s', async (_, story, misses) => {
    const rows = story.map((step) => {
      const [time, op, ...figures] = step.split(' ');
      const [bytes, ttl] = figures.map((figure) => JSON.parse(figure));
      return op === 'clear' ? [+time, op, null, null, null, null, null] : call(+time, op, 'k:1', bytes, ttl);
    });
    const { gets, floorMissRatio, results } = await replayTrace(recording(rows), { policies });
    expect([floorMissRatio, results[0].missRatio]).toEqual([misses / gets, misses / gets]);
  });
});

test.each([200, Infinity])(
  'with TTLs, a recorded cache of %d entries gives the curve of the requests',
  async (entries) => {
    const keys = skewedKeys(30_000, 4000);
    const options = { policies, sizes: [MIB, 2 * MIB, 8 * MIB] };
    const rows = keys.map((key, now) => `${now},${key},1000,4000`);
    const direct = await replayTrace(['time_ms,key,size,ttl_ms', ...rows].join('\n'), options);
    const recorded = await replayTrace(recording(play(keys, { entries, ttl: 4000 })), options);
    expect(direct.floorMissRatio).toBeGreaterThan((2 * direct.keys) / direct.gets);
    for (const [index, { missRatio }] of direct.results.entries()) {
      expect(recorded.results[index].missRatio).toBeCloseTo(missRatio, 2);
    }
  },
);

test('a sample whose rate falls gives the curve of the whole, though the hottest key is not in it', async () => {
  const hot = ['a', 'b', 'c'].find((key) => !isWithin(0.25, key));
  const keys = skewedKeys(60_000, 20_000).flatMap((key, n) => (n % 2 ? [key, hot] : key));
  const rows = play(keys, { entries: 1000, bytes: 300 });
  const within = (rate) => (row) => parseInt(row[2].slice(0, 6), 16) < rate * 2 ** 24;
  const early = rows.slice(0, 20_000);
  const fall = mark({ sampleRate: 0.25, gets: early.filter((row) => row[1] === 'get').length });
  const sampled = [...early, fall, ...rows.slice(20_000).filter(within(0.25))];

  const options = { policies, sizes: [MIB, 2 * MIB, 8 * MIB] };
  const whole = await replayTrace(keys.join('\n'), { ...options, valueSize: { min: 300, max: 300 } });
  const report = await replayTrace(recording(sampled, {}, { sampleRate: 0.25, gets: keys.length }), options);
  const sampleKeys = [...new Set(keys)].filter((key) => isWithin(0.25, key)).length;
  expect(report).toMatchObject({
    gets: keys.length,
    sample: { rate: 0.25, keys: sampleKeys, by: 'recorder' },
    warnings: [],
  });
  for (const [index, { missRatio }] of whole.results.entries()) {
    expect(Math.abs(report.results[index].missRatio - missRatio)).toBeLessThan(0.02);
  }
});

describe('the advice', () => {
  const loops = Array.from({ length: 10_000 }, (_, n) => `k:${n % 2500}`);

  test("names the segment, and what more memory gains over that segment's size", async () => {
    const report = await replayTrace(
      recording(play(loops, { entries: 1000 }), { size: 1.5 * MIB, dir: "/my app's" }),
    );
    const { advice } = report;
    expect(report.recording).toMatchObject({ name: 'app', missRatio: 1 });
    expect(advice).toMatchObject({ size: 4 * MIB, missRatio: 0.25, current: { size: 1.5 * MIB } });
    expect(advice.current.missRatio).toBeGreaterThan(0.5);
    expect(report.byPrefix).toMatchObject({ size: 1.5 * MIB, prefixes: [{ prefix: 'k:', keys: 2500 }] });
    expect(text(report)).toMatch(/That is \d\d% fewer misses than at the segment's 1.5 MiB/);
    expect(advice.command).toBe(String.raw`shmcache resize app --size 4MiB --dir '/my app'\''s'`);
  });

  test('needs no segment as large as the recorded one', async () => {
    const report = await replayTrace(recording(play(loops), { size: 2 ** 35 }), {
      policies,
      segmentBytes: 8 * MIB,
    });
    expect(report.advice).toMatchObject({ size: 4 * MIB, current: { size: 2 ** 35, missRatio: 0.25 } });
    expect(text(report)).not.toContain('Record for longer');
  });

  test('is wary of shrinking a segment of which the recording saw only part', async () => {
    const rows = Array.from({ length: 1000 }, (_, n) => call(n, 'get', `k:${n >> 1}`, 100));
    const report = await replayTrace(recording(rows, { size: 64 * MIB }), { policies });
    expect(text(report)).toMatch(
      /50\.0% of its later gets hit older entries\.\nRecord for longer before you shrink/,
    );
  });

  test('for a segment that never evicts is the size at which no write is refused', async () => {
    const report = await replayTrace(recording(play(loops), { size: 4 * MIB, policy: 'none' }));
    expect(report.advice).toMatchObject({ size: 4 * MIB, policy: 'none', command: undefined });
  });
});

describe('a recording', () => {
  const rows = play(['k:1', 'k:2', 'k:1']);

  test('whose recorder was killed is read up to its last whole line', async () => {
    const report = await replayTrace(`${recording(rows, {}, null)}[3,"ge`, { policies });
    expect(report).toMatchObject({ gets: 3, firstKeys: ['k:…', 'k:…'], skipped: [{ reason: 'cut short' }] });
    expect(report.warnings).toEqual([expect.stringContaining('cut short')]);
  });

  test('that lost calls says so', async () => {
    const { warnings } = await replayTrace(recording(rows, {}, { lost: 5 }), { policies });
    expect(warnings).toEqual([expect.stringContaining('lost 50.0%')]);
  });

  test('may go with another of its segment', async () => {
    const later = recording(rows, { startedAt: '2027-01-15T09:00:00Z' });
    expect(await replayTrace([later, recording(rows)], { policies })).toMatchObject({
      gets: 6,
      floorMissRatio: 2 / 6,
    });
  });

  test.each([
    [recording(rows, { version: 2 }), /needs a newer shmcache/],
    [recording(rows, { size: 'big' }), /Line 1 .* damaged/],
    [recording(rows).replace(/.*\n/, ''), /lost its first line/],
    [recording(rows).replace('"set"', '"set'), /Line 3 .* damaged/],
    [recording([call(0, 'get', 'a', -1)]), /Line 2 .* damaged/],
    [recording([call(7, 'get', 'a')]).replace('[7,', '[1e999,'), /Line 2 .* without a time/],
    [recording([call(-1, 'get', 'a')]), /Line 2 .* without a time/],
    [recording([call(0, 'set', 'a', 9, -1)]), /Line 2 .* damaged/],
    [recording([mark({ time: 1e308 }), ...rows]), /Line 2 .* damaged/],
    [recording([mark({ sampleRate: 5e-324, lost: 1 }), ...rows]), /Line 2 .* damaged/],
    [recording([mark({ lost: 2 }), mark({ lost: 1 }), ...rows]), /Line 3 .* damaged/],
    [recording(rows).repeat(2), /Line 8 .* another recording/],
    [[recording(rows), recording(rows, { segment: 'other' })], /recording of "app" and trace2 is not/],
    [['a', recording(rows)], /trace2 is a recording of "app" and trace is not/],
  ])('is refused in case %#', async (input, message) => {
    await expect(replayTrace(input)).rejects.toThrow(message);
  });
});
