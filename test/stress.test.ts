import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WorkerPool } from '../dist/cli/stress/worker-pool.js';
import { DEFAULT_WORKLOAD } from '../dist/cli/stress/workload.js';
import { runCli, startCli, WAIT } from './support/cli.js';
import { openCache, tempDir } from './support/segments.js';
import { processState } from './support/system.js';
import { openTerminal } from './support/tmux.js';

const CLEAN = { status: 0, badValues: 0, verified: true };

const words = (text: string) => text.split(' ');
const cycle = (requests: number, keys: number) =>
  Array.from({ length: requests }, (_, index) => `k${(index * 7) % keys}`).join('\n');

/** Runs on a temporary segment, which must be gone afterwards. */
async function stress(args: string, input?: string | Uint8Array) {
  const dir = tempDir();
  const { status, stdout } = await runCli(['stress', '--json', ...words(args)], { dir, input });
  expect(readdirSync(dir)).toEqual([]);
  return { status, ...JSON.parse(stdout) };
}

/** Waits until `count` workers are making requests to the one segment in `dir`. */
function workersIn(dir: string, count: number) {
  return vi.waitFor(() => {
    using cache = ShmCache.attach(ShmCache.list({ dir })[0].name, { dir, readOnly: true });
    const workers = cache.inspect().attachments.filter(({ counters }) => counters.hits > 0);
    expect(workers).toHaveLength(count);
    return workers;
  }, WAIT);
}

function isRunning(pid: number): boolean {
  return ![undefined, 'Z'].includes(processState(pid));
}

describe('a generated load', () => {
  test('reports throughput, hits, latency and its own cost', async () => {
    const result = await stress(
      '--duration 300ms --keys 1000 --reads 75% --seed 5 --policy fifo --lock-stripes 1',
    );
    expect(result).toMatchObject({ ...CLEAN, workers: 2, seed: 5, kills: 0, hitRatio: 1, evictions: 0 });
    expect(result.segment).toMatchObject({ policy: 'fifo', lockStripes: 1 });
    expect(result.gets / result.requests).toBeCloseTo(0.75, 1);
    expect(result.opsPerSecond / ((1000 * (result.gets + result.sets)) / result.durationMs)).toBeCloseTo(
      1,
      3,
    );
    for (const { p50, p99, p999, max } of [result.latency.get, result.latency.set]) {
      expect(p50).toBeGreaterThan(0);
      expect([p50, p99, p999, max]).toEqual([p50, p99, p999, max].sort((a, b) => a - b));
    }
    expect(Math.min(...Object.values(result.harness))).toBeGreaterThan(0);
  });

  test('prints a table and a histogram, and goes without --watch off a terminal', async () => {
    const args = words('stress --watch --duration 200ms --workload cluster52 --keys 1000');
    const { status, stdout, stderr } = await runCli(args, { dir: tempDir() });
    expect(status).toBe(0);
    expect(stdout).toContain('94% gets, values of 273 B, TTL 1d or 14d or 12h');
    expect(stdout).toMatch(
      /P50 +P99 +P99\.9 +MAX\ngets .*\nsets .*\ntotal .*\n\n *LATENCY +GETS +SETS\n[^]*#/,
    );
    expect(stdout).toMatch(/Bad values +0 of [\d,]+ read\nVerify +clean\n$/);
    expect(stderr).toContain('no terminal for --watch');
  });

  test('a list of workers gives a scaling table and chart', async () => {
    const args = '--workers 1,2 --duration 100ms --keys 100';
    expect(await stress(args)).toMatchObject({ ...CLEAN, runs: [{ workers: 1 }, { workers: 2 }] });
    const { stdout } = await runCli(['stress', ...words(args)], { dir: tempDir() });
    expect(stdout).toMatch(/SPEED-UP.*\n +1 .* 1\.00x .*\n +2 .*\n\n +1 +#* .*ops\/s\n +2 +#* .*ops\/s\n/);
  });
});

describe('a trace', () => {
  test('is sent exactly once, evicting at the default size, with a set after each miss', async () => {
    const path = join(tempDir(), 'keys.gz');
    writeFileSync(path, gzipSync(cycle(150_000, 50_000)));
    const result = await stress(`--workers 2 --trace ${path}`);
    expect(result).toMatchObject({ ...CLEAN, requests: 150_000, gets: 150_000, sets: 150_000 - result.hits });
    expect(result.evictions).toBeGreaterThan(0);
  });

  test('is shared by worker threads', async () => {
    const result = await stress('--workers 2 --threads 2 --trace -', cycle(20_000, 100));
    expect(result).toMatchObject({ ...CLEAN, threads: 2, requests: 20_000 });
    expect(result.hitRatio).toBeGreaterThanOrEqual(1 - (4 * 100) / 20_000);
  });

  test('brings its own operations and sizes', async () => {
    const rows = [
      'set,a,50',
      'get,a,50',
      'delete,a,0',
      'get,a,0',
      'replace,a,9',
      'get,a,9',
      'get,a,9',
      'set,b,9000000',
    ];
    const result = await stress('--workers 1 --trace -', ['op,key,size', ...rows].join('\n'));
    expect(result).toMatchObject({
      ...CLEAN,
      requests: 8,
      gets: 4,
      hits: 2,
      sets: 3,
      deletes: 1,
      tooLarge: 1,
    });
  });

  test('may be several logs, and the result says how they were read', async () => {
    const dir = tempDir();
    const commands = ['"get" "a"', '"expire" "a" "5"', '"flushall"', '"hget" "h" "f"', '"mget" "a" "b"'];
    for (const [index, command] of commands.entries())
      writeFileSync(join(dir, String(index % 2)), `180000000${index}.0 [0 lua] ${command}\n`, { flag: 'a' });
    expect(await stress(`--workers 1 --trace ${dir}/0 --trace ${dir}/1`)).toMatchObject({
      ...{ ...CLEAN, gets: 3, hits: 1, sets: 2 },
      trace: {
        layout: expect.stringMatching(/^2 files, merged by time: Redis/),
        firstKeys: ['a', 'b'],
        skipped: [{ reason: 'HGET', rows: 1 }],
        warnings: [expect.stringContaining('HGET')],
      },
    });
  });

  test.each([
    ['a,5\nb,7', 'from "size"'],
    ['a,5\nb,', 'from "size"; assumed to be 100 bytes for each row without one'],
  ])('with the rows %j says that its sizes are %s', async (rows, sizes) => {
    expect(await stress('--workers 1 --trace -', `key,size\n${rows}`)).toMatchObject({ trace: { sizes } });
  });

  test('that goes bad halfway ends the run, naming the line', async () => {
    const result = await stress('--trace -', Buffer.from(`${cycle(50_000, 100)}\ncaf\xe9\n`, 'latin1'));
    expect(result).toMatchObject({ status: 3, error: { code: 'BAD_INPUT', line: 50_001 } });
  });

  test('on a pipe that stays open ends at --duration', async () => {
    const cli = startCli(words('stress --trace - --duration 200ms --json'), { dir: tempDir() });
    cli.child.stdin.write(`${cycle(1000, 100)}\n`);
    expect(JSON.parse((await cli.result).stdout)).toMatchObject({ requests: 1000, verified: true });
  });
});

describe('--kill-every', () => {
  test('kills writers in a segment that evicts, with no hang and no bad value', async () => {
    const load = '--size 1MiB --keys 20k --value-size 20-600 --reads 50% --distribution zipf:0.7';
    const result = await stress(`--workers 3 --kill-every 50ms --kills 20 --seed 1 ${load}`);
    expect(result).toMatchObject({ ...CLEAN, kills: 20 });
    expect(Math.min(result.hits, result.evictions)).toBeGreaterThan(0);
  });

  test('loses no request of a trace', async () => {
    const result = await stress('--kill-every 10ms --trace -', cycle(600_000, 1000));
    expect(result).toMatchObject({ ...CLEAN, requests: 600_000 });
    expect(result.kills).toBeGreaterThan(0);
  });
});

test.each(['s3fifo', 'none'])('objects and every drill stand kills under %s', async (policy) => {
  const load = `--size 2MiB --policy ${policy} --keys 2k --values object --drills all --reads 50%`;
  const result = await stress(`--workers 2 --kill-every 300ms --kills 8 --seed 1 ${load}`);
  expect(result).toMatchObject({ ...CLEAN, kills: 8, values: 'object', segment: { size: 2 << 20 } });
  const { large, tags, fetch, locks } = result.drills;
  expect(Math.min(result.hits, large, tags, fetch, locks)).toBeGreaterThan(0);
});

test('the drill of resizes goes to twice the size and back, until Ctrl-C', async () => {
  const dir = tempDir();
  const cli = startCli(words('stress --json --duration 0 --size 1MiB --keys 100 --drills resize'), { dir });
  await workersIn(dir, 2);
  using cache = ShmCache.attach(ShmCache.list({ dir })[0].name, { dir, readOnly: true });
  const sizes = new Set<number>();
  await vi.waitFor(() => {
    const { migrations } = cache.stats();
    if (migrations > 0) sizes.add(cache.geometry.size);
    expect([...sizes].sort()).toEqual([1 << 20, 2 << 20]);
  }, WAIT);
  cli.child.kill('SIGINT');
  const result = JSON.parse((await cli.result).stdout);
  expect(result).toMatchObject({ badValues: 0, verified: true });
  expect(result.migrations).toBeGreaterThanOrEqual(2);
  expect(readdirSync(dir)).toEqual([]);
});

describe('an existing segment', () => {
  test('is left alone without --yes, and keeps its own keys apart from a trace’s with it', async () => {
    const dir = tempDir();
    const cache = openCache({ dir });
    cache.set('k0', 'mine');
    const run = (...more) =>
      runCli(['stress', 'test', '--trace', '-', ...more], { dir, input: cycle(100, 10) });
    expect(await run()).toMatchObject({ status: 2, stderr: expect.stringMatching(/evict.*--yes/) });
    expect(cache.stats().entries).toBe(1);
    expect(await run('--yes')).toMatchObject({ status: 0, stderr: expect.stringContaining('evict') });
    expect([cache.get('k0'), cache.has('stress/k0')]).toEqual(['mine', true]);
  });

  test.each([
    ['--keys 10 --duration 50ms', 0],
    ['--trace -', 1],
  ])('is clean after %s and the command that the manual gives', async (flags, index) => {
    const dir = tempDir();
    const cache = openCache({ dir });
    cache.set('stressful', 'mine');
    await runCli(words(`stress test --yes --workers 1 ${flags}`), { dir, input: cycle(100, 10) });
    const manual = readFileSync(new URL('../docs/stress.md', import.meta.url), 'utf8');
    const command = [...manual.matchAll(/^shmcache (delete NAME .*?) +#/gm)][index][1].replace(
      'NAME',
      'test',
    );
    expect(await runCli(words(command), { dir })).toMatchObject({ status: 0, stdout: '10\n', stderr: '' });
    expect([...cache.keys()]).toEqual(['stressful']);
  });

  test('a wrong value that is planted during the run fails it', async () => {
    const dir = tempDir();
    const cache = openCache<string>({ dir });
    const cli = startCli(words('stress test --yes --json --trace - --workers 1'), { dir });
    cli.child.stdin.write(`${cycle(1000, 10)}\n`);
    await vi.waitFor(() => expect(cache.stats().hits).toBe(990), WAIT);
    cache.set('stress/k1', cache.get('stress/k2'));
    cli.child.stdin.end('k1\nk2\nk1\n');
    const { status, stdout } = await cli.result;
    expect({ status, ...JSON.parse(stdout) }).toMatchObject({
      status: 1,
      badValues: 2,
      badKeys: ['stress/k1'],
    });
  });
});

describe('ending', () => {
  async function startEndless(...args: string[]) {
    const dir = tempDir();
    const cli = startCli([...words('stress --duration 0 --keys 100 --json'), ...args], { dir });
    const workers = await workersIn(dir, 2);
    const expectNothingLeft = () => {
      expect(workers.map((worker) => worker.pid).filter(isRunning)).toEqual([]);
      expect(readdirSync(dir)).toEqual([]);
    };
    return { cli, workers, expectNothingLeft };
  }

  test('Ctrl-C prints the results so far, and removes the workers and the segment', async () => {
    const { cli, workers, expectNothingLeft } = await startEndless();
    const pids = new Set([cli.child.pid, ...workers.map((worker) => worker.pid)]);
    expect(pids.size).toBe(3);
    for (const pid of pids) process.kill(pid, 'SIGINT');
    const { signal, stdout } = await cli.result;
    expect({ signal, ...JSON.parse(stdout) }).toMatchObject({
      signal: 'SIGINT',
      hitRatio: 1,
      verified: true,
    });
    expectNothingLeft();
  });

  test.each([
    ['processes', [], [0, 0]],
    ['threads', ['--threads', '2'], [1, 2]],
  ])('%s do not outlive a killed parent, and nor does the segment', async (_, args, threadIds) => {
    const { cli, workers, expectNothingLeft } = await startEndless(...args);
    expect(workers.map((worker) => worker.thread).sort()).toEqual(threadIds);
    cli.child.kill('SIGKILL');
    await vi.waitFor(expectNothingLeft, WAIT);
  });

  test('a worker that dies unasked fails the run', async () => {
    const { cli, workers, expectNothingLeft } = await startEndless();
    process.kill(workers[0].pid, 'SIGKILL');
    const { status, stdout } = await cli.result;
    expect(status).toBe(3);
    expect(JSON.parse(stdout).error.message).toMatch(new RegExp(`^Worker ${workers[0].pid} .*SIGKILL`));
    expectNothingLeft();
  });

  test('a worker that stops answering is reported as hung', async () => {
    const dir = tempDir();
    openCache({ dir });
    const load = { kind: 'generated', workload: { ...DEFAULT_WORKLOAD, keys: 1 } };
    const job = {
      segment: { name: 'test', dir, temporary: false },
      load,
      values: 'string',
      drills: { names: [] },
      seed: 1,
      threads: 0,
      shortLived: false,
    };
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const pool = new WorkerPool({ size: 1, job, hangTimeoutMs: 60_000, onTally: () => {} });
    onTestFinished(() => pool.dispose().finally(() => vi.useRealTimers()));
    await pool.whenReady();
    pool.start();
    const [{ pid }] = await workersIn(dir, 1);
    process.kill(pid, 'SIGSTOP');
    vi.advanceTimersByTime(62_000);
    await expect(pool.whenFailed()).rejects.toThrow(`Worker ${pid} has not answered for 1m`);
  });
});

test('--watch shows the monitor, and the results after q', async (context) => {
  const dir = tempDir();
  const terminal = openTerminal(context, { dir, columns: 100, rows: 50, env: { SHMCACHE_DIR: undefined } });
  terminal.run(`shmcache stress --watch --duration 0 --keys 100 --dir ${dir}`);

  await workersIn(dir, 2);
  await terminal.shows(/stress-\d+/);
  terminal.press('q');
  await terminal.shows(/Verify +clean\n\[status 0\]/);
  expect(readdirSync(dir)).toEqual([]);
});

test.each([
  ['--trace - --keys 5', /--keys .* --trace/],
  ['--trace - --workers 1,2', /must be a file/],
  ['app --size 4MiB', /existing one keeps its geometry/],
  ['--kills 5', /needs --kill-every/],
  ['--reads 101%', /0% to 100%/],
  ['--key-size 8', /at least 12/],
  ['--value-size 16MiB', /do not fit/],
  ['--workers 5000', /room for/],
  ['--drills tags,frob', /"frob" is none of large/],
  ['--drills tags --trace -', /cannot go with --trace/],
  ['app --drills all', /"resize" is for a temporary segment/],
])('refuses %s', async (args, message) => {
  expect(await stress(args, '')).toMatchObject({
    status: 2,
    error: { message: expect.stringMatching(message) },
  });
});
