import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { runCli, startCli } from './support/cli.js';
import { tempDir } from './support/segments.js';

/** Skewed, and the same every time. */
function skewedKeys(requests: number, keys: number): string[] {
  let state = 1;
  return Array.from({ length: requests }, () => {
    state = (state * 48_271) % 2_147_483_647;
    return `k${Math.floor((state / 2_147_483_647) ** 3 * keys)}`;
  });
}

function lruMissRatio(keys: string[], capacity: number): number {
  const held = new Set<string>();
  let misses = 0;
  for (const key of keys) {
    if (!held.delete(key)) misses++;
    held.add(key);
    if (held.size > capacity) held.delete(held.values().next().value);
  }
  return misses / keys.length;
}

async function replay(input: string | Uint8Array, ...args: string[]) {
  const dir = tempDir();
  const { status, stdout } = await runCli(['replay', '-', '--json', ...args], { dir, input });
  expect(readdirSync(dir)).toEqual([]);
  return { status, ...JSON.parse(stdout) };
}

const KEYS = skewedKeys(30_000, 5000);
const DISTINCT = new Set(KEYS).size;

test('runs each size and policy beside an exact LRU of its peak', async () => {
  const report = await replay(
    KEYS.join('\n'),
    '--size',
    '16MiB,1MiB',
    '--value-size',
    '1000',
    '--lru-entries',
    '300',
  );
  expect(report).toMatchObject({
    status: 0,
    requests: 30_000,
    keys: DISTINCT,
    floorMissRatio: DISTINCT / 30_000,
  });
  expect(report.lru).toEqual([{ entries: 300, missRatio: lruMissRatio(KEYS, 300) }]);

  const [small, smallFifo, large, largeFifo] = report.results;
  expect(small).toMatchObject({
    size: 2 ** 20,
    policy: 's3fifo',
    lruMissRatio: lruMissRatio(KEYS, small.peakEntries),
  });
  expect(smallFifo).toMatchObject({ size: 2 ** 20, policy: 'fifo' });
  expect(small.peakEntries).toBeGreaterThan(500);
  expect(small.peakEntries).toBeLessThan(2 ** 20 / 1000);
  expect(small.evictions).toBeGreaterThan(0);
  expect(small.missRatio).toBeGreaterThan(large.missRatio);
  expect(small.missRatio).toBeLessThan(smallFifo.missRatio);
  for (const result of [large, largeFifo]) {
    expect(result).toMatchObject({ missRatio: DISTINCT / 30_000, peakEntries: DISTINCT, evictions: 0 });
  }
});

test('chooses sizes up to one that holds everything, and draws the curve', async () => {
  const dir = tempDir();
  const path = join(dir, 'trace.csv.gz');
  const text = `\ufeffMonday\r\nKey;Size\r\n${KEYS.map((key) => `"${key}";600`).join('\r\n')}`;
  writeFileSync(path, gzipSync(Buffer.from(text, 'utf16le')));
  const { status, stdout } = await runCli(['replay', path, '--policy', 'fifo'], { dir });
  expect(status).toBe(0);
  expect(stdout).toContain('semicolon-separated, from line 3: key in "Key", size in "Size"');
  expect(stdout).toMatch(/4 MiB +fifo +[\d.]+% +[\d.]+% +same +[\d,]+ +0\n/);
  expect(stdout).toMatch(/Miss ratio +f fifo +L exact LRU[^]*\n +1 MiB +2 MiB +4 MiB\n$/);
});

describe("Twitter's layout", () => {
  // Seconds, operation, TTL, and for a get what should come of it.
  const STORIES = {
    expiry: ['0 set 10', '9 get 0 hit', '10 get 0 miss', '19 get 0 hit', '20 get 0 miss'],
    'a longer TTL': ['0 set 10', '5 set 100', '50 get 0 hit'],
    'no TTL any more': ['0 set 10', '5 set 0', '99 get 0 hit'],
    delete: ['0 set 0', '1 delete 0', '2 get 0 miss', '3 get 0 hit'],
    'add when present': ['0 add 10', '5 add 100', '6 get 0 hit', '11 get 0 miss'],
    'replace when absent': ['0 replace 0', '0 cas 0', '0 incr 0', '0 append 0', '1 get 0 miss'],
    'incr keeps the expiry': ['0 set 10', '5 incr 0', '6 append 0', '7 get 0 hit', '10 get 0 miss'],
  };

  test.each(Object.entries(STORIES))('%s', async (_, story) => {
    const steps = story.map((step) => step.split(' '));
    const trace = steps.map(([time, operation, ttl]) => `${time},key:1,5,80,1,${operation},${ttl}`);
    const outcomes = steps.flatMap((step) => step[3] ?? []);
    const missRatio = outcomes.filter((outcome) => outcome === 'miss').length / outcomes.length;
    expect(await replay(trace.join('\n'), '--policy', 's3fifo')).toMatchObject({
      requests: story.length,
      gets: outcomes.length,
      results: [{ missRatio, lruMissRatio: missRatio, peakEntries: 1 }],
    });
  });

  test('a get that found nothing stores nothing', async () => {
    const report = await replay('0,a,1,0,1,get,0\n1,a,1,0,1,get,0\n');
    expect(report.results[0]).toMatchObject({ missRatio: 1, peakEntries: 0 });
  });
});

test('counts values that no entry can hold, and stops at --limit', async () => {
  const report = await replay(
    'key,size\na,900000\na,900000\nb,1\nb,1\nc,1\n',
    '--size',
    '1MiB',
    '--limit',
    '4',
  );
  expect(report).toMatchObject({ requests: 4, keys: 2 });
  expect(report.results[0]).toMatchObject({ tooLarge: 2, missRatio: 0.75, lruMissRatio: 0.75 });
});

test.each([
  ['key,size\na,big\n', [], 3, /Line 2 of standard input has the size "big"/],
  ['key,op\na,set\n', [], 3, /no gets/],
  ['1,a\n2,b\n', [], 2, /--key-column/],
  ['a\n', ['--size', '1KiB'], 2, /size/],
  ['a\n', ['--policy', 'lru'], 2, /s3fifo, fifo, none/],
])('refuses %j %j', async (input, args, status, message) => {
  expect(await replay(input, ...args)).toMatchObject({
    status,
    error: { message: expect.stringMatching(message) },
  });
});

test('Ctrl-C leaves no segment', async () => {
  const dir = tempDir();
  const sizes = Array.from({ length: 500 }, (_, index) => `${2048 + 64 * index}KiB`).join();
  const cli = startCli(['replay', '-', '--size', sizes], { dir, input: KEYS.join('\n') });
  await vi.waitFor(() => expect(readdirSync(dir)).not.toEqual([]), { timeout: 30_000, interval: 5 });
  cli.child.kill('SIGINT');
  expect(await cli.result).toMatchObject({ signal: 'SIGINT', stdout: '' });
  expect(readdirSync(dir)).toEqual([]);
});
