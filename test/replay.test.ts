import { execFileSync, spawn } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runCli, startCli } from './support/cli.js';
import { startPeer } from './support/peers.js';
import { requireTools } from './support/requirements.js';
import { dirOf, openCache, tempDir } from './support/segments.js';
import { launchRedis, LOOPBACK } from './support/servers.js';
import { openTerminal } from './support/tmux.js';
import { skewedKeys } from './support/traces.js';
import { eventually } from './support/waiting.js';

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
  expect(stdout).toMatch(/Miss ratio +f fifo +L exact LRU[^]*\n +1 MiB +2 MiB +4 MiB\n\nAdvice: 4 MiB\. /);
  expect(stdout).toMatch(/\n {2}shmcache resize NAME --size 4MiB --policy fifo\n$/);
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
  ['key,op\na,set\n', [], 3, /no gets .* operation in "op"/],
  ['1,a\n2,b\n', [], 2, /--key-column/],
  ['a\n', ['--size', '1KiB'], 2, /size/],
  ['a\n', ['--policy', 'lru'], 2, /s3fifo, fifo, none/],
])('refuses %j %j', async (input, args, status, message) => {
  expect(await replay(input, ...args)).toMatchObject({
    status,
    error: { message: expect.stringMatching(message) },
  });
});

test('takes the words of its flags in any letter case', async () => {
  const flags =
    '--op-column NONE --ttl-column None --ttl-unit MS --delimiter Comma --key-column KEY --size 2Mi';
  const report = await replay('time,key,op,ttl\n1,a,set,1\n9,a,set,1\n', ...flags.split(' '));
  expect(report).toMatchObject({ gets: 2, floorMissRatio: 0.5 });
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

test('takes several files, and prints its warnings beside JSON too', async () => {
  const dir = tempDir();
  writeFileSync(join(dir, 'a.log'), '{"cache":{"id":"a"}}\n');
  writeFileSync(join(dir, 'b.log.gz'), gzipSync('{"cache":{"id":"b"}}\n'));
  const args = ['replay', 'a.log', 'b.log.gz', '--key-column', 'cache.id', '--policy', 'FIFO', '--json'];
  const { stdout, stderr } = await runCli(args, { dir, cwd: dir });
  expect(JSON.parse(stdout)).toMatchObject({ firstKeys: ['a', 'b'], results: [{ policy: 'fifo' }] });
  expect(stderr).toMatch(/^Warning: No key repeats/);
});

test("reads a real Redis's MONITOR", async (context) => {
  requireTools(context, 'redis-server', 'redis-cli');
  const start = (program: string, args: string[]) => {
    const child = spawn(program, args);
    onTestFinished(() => void child.kill('SIGKILL'));
    return child;
  };
  const { port } = await launchRedis({ spawn: start, dir: tempDir() });
  const address = ['-h', LOOPBACK, '-p', String(port)];
  const monitor = start('redis-cli', [...address, 'MONITOR']);
  let log = '';
  monitor.stdout.on('data', (chunk) => (log += chunk));
  await eventually(() => expect(log).toContain('OK'));
  const input = [
    'get k:é',
    String.raw`set k:é "a \"b\"\n\xff" EX 60`,
    'mget k:é k:é',
    'del k:é',
    'get k:é',
    'ping',
  ];
  execFileSync('redis-cli', address, { input: input.join('\n') });
  await eventually(() => expect(log).toContain('"ping"\n'));

  const report = await replay(log);
  expect(report).toMatchObject({ gets: 4, keys: 1, floorMissRatio: 0.5 });
  expect(report.byPrefix.prefixes).toMatchObject([{ prefix: 'k:', bytes: 4 + 7 }]);
});

test('prompts for a trace on a terminal', async (context) => {
  const terminal = openTerminal(context, { dir: tempDir(), rows: 40 });
  terminal.run('shmcache replay -');
  await terminal.shows('Ctrl-D');
  terminal.type('a\rb\ra\r');
  terminal.press('C-d');
  await terminal.shows('3 for 2 keys', '[status 0]');
});

test('samples past --memory, and says so', async () => {
  const report = await replay(
    Array.from({ length: 40_000 }, (_, n) => n).join('\n'),
    '--memory',
    '16MiB',
    '--size',
    '1MiB',
  );
  expect(report).toMatchObject({ requests: 40_000, sample: { rate: 0.5, by: 'replay' } });
});

test('takes at most half of what a limit on its address space leaves', () => {
  const module = new URL('../dist/cli/replay/memory.js', import.meta.url);
  const code = `import('${module}').then(({ memoryBounds }) => console.log(JSON.stringify(memoryBounds())))`;
  const printed = execFileSync('sh', ['-c', 'ulimit -v 2000000; "$0" -e "$1"', process.execPath, code]);
  const { traceBytes, segmentBytes } = JSON.parse(String(printed));
  expect(traceBytes + segmentBytes).toBeLessThan((2_000_000 * 1024) / 2);
});

test('advises a running app from its recording, and Ctrl-C ends only the recorder', async () => {
  const cache = openCache({ size: '256MiB' });
  const dir = dirOf(cache);
  const peer = await startPeer(dir);
  const recorder = startCli(['record', 'test', '--dir', dir, '--sample', '1']);
  const replayer = startCli(['replay', '-', '--policy', 's3fifo'], { dir: tempDir() });
  await eventually(() => expect(cache.inspect({ sampleBuckets: 0 }).recording).toBeDefined());
  await peer.run(async ({ cache }) => {
    for (let n = 0; n < 1200; n++)
      await cache.fetch(`page:${n % 300}`, () => 'v'.repeat(8000), { ttl: 600_000 });
  });
  recorder.child.kill('SIGINT');
  // The blank lines are more than a pipe holds, so the reader is past the header once they are written.
  const recording = (await recorder.result).stdout + '\n'.repeat(2 ** 21);
  await new Promise((resolve) => replayer.child.stdin.write(recording, resolve));
  replayer.child.kill('SIGINT');
  await eventually(() => expect(replayer.stderr()).toContain('Ctrl-C again'));
  replayer.child.stdin.end();

  const { status, stdout } = await replayer.result;
  expect(status).toBe(0);
  expect(stdout).toMatch(/Requests +1,500 \(1,200 gets\) for 300 keys\nFloor +25\.00%/);
  expect(stdout).toMatch(/\npage: +300 +100\.0% +1,200 +25\.0% +300 +2\.3 MiB/);
  const command = stdout.trimEnd().split('\n').at(-1).trim();
  expect(command).toBe(`shmcache resize test --size 4MiB --dir ${dir}`);
  expect(await runCli(command.split(' ').slice(1))).toMatchObject({ status: 0 });
  expect(cache.stats()).toMatchObject({ entries: 300, bytes: { total: 2 ** 22 } });
});
