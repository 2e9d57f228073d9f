// The benchmark as an instrument: its verdicts, its checks, its files and its cleaning up. Nothing here is timed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { compileBenchmarks } from '../bench/compile.js';
import { AHEAD, atLeast, atMost, below, compare, figureOf } from '../bench/harness/figures.js';
import { inRoot } from '../bench/harness/paths.js';
import { watchEventLoop } from '../bench/standalone/stalls/event-loop.js';
import { Keyspace } from '../bench/suite/worker/keyspace.js';
import { gets } from '../bench/suite/worker/reads.js';
import { overwrites } from '../bench/suite/worker/writes.js';
import { KEY_BYTES, keyOf, VALUES } from '../bench/suite/workload/data.js';
import { drawOrder } from '../bench/suite/workload/order.js';
import { requireTools } from './support/requirements.js';
import { tempDir } from './support/segments.js';

const COMPILED = await compileBenchmarks();
const SUITE = join(COMPILED, 'suite/main.js');

function start(program, ...args) {
  const scratch = tempDir();
  const child = spawn(process.execPath, [program, ...args], {
    env: { ...process.env, SHMCACHE_DIR: scratch, TMPDIR: scratch },
  });
  onTestFinished(() => void child.kill());
  const done = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]).then(
    ([stdout, stderr, [status]]) => ({ stdout, stderr, status }),
  );
  return { child, scratch, done };
}

function startBench(...args) {
  const out = tempDir();
  return { ...start(SUITE, '--out', out, ...args), out };
}

function readProc(path) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

/** A zombie has no command line. */
const isRunning = (pid) => readProc(`${pid}/cmdline`) !== '';

function descendants(ancestor) {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  const parents = new Map(
    pids.map((pid) => [pid, Number(/^PPid:\s+(\d+)/m.exec(readProc(`${pid}/status`))?.[1])]),
  );
  const descends = (pid) => parents.get(pid) === ancestor || (parents.has(pid) && descends(parents.get(pid)));
  return pids.filter(descends);
}

/** A Map, loaded as a worker is. */
function loadedMap(values, buildsKeys = false) {
  const data = { keys: 50, distribution: 'uniform', values, buildsKeys };
  const orderFile = join(tempDir(), 'order');
  writeFileSync(orderFile, drawOrder(data));
  const space = new Keyspace({ data, orderFile });
  const map = new Map(space.keys.map((key) => [key, space.values.make(key)]));
  return { space, map, store: { get: (key) => map.get(key), set: (key, value) => map.set(key, value) } };
}

test('a verdict compares the medians of the rounds with the target', () => {
  const [ours, theirs] = [figureOf('ours', [4, 400, 6]), figureOf('theirs', [2, 4, 3])];
  const verdict = (against, target) => compare('work', 'ns', ours, against, target).verdict;
  expect(compare('work', 'ns', ours, theirs)).toMatchObject({
    ratio: 2,
    spread: [2, 100],
    verdict: 'no target',
  });
  const targets = [atLeast(2), atLeast(2.1), atMost(2), atMost(1.9), AHEAD];
  expect(targets.map((target) => verdict(theirs, target))).toEqual(['met', 'missed', 'met', 'missed', 'met']);
  expect([below(2), below(2.1)].map((target) => verdict(theirs, target))).toEqual(['missed', 'met']);
  expect(verdict(ours, AHEAD)).toBe('missed');
  expect(verdict({ label: 'theirs', skipped: 'not installed' }, AHEAD)).toBe('skipped');
});

test('keys and values have the stated sizes, and the order follows Zipf 0.99', () => {
  const keys = Array.from({ length: 10_000 }, (_, id) => keyOf(id));
  expect(new Set(keys).size).toBe(keys.length);
  expect(new Set(keys.map((key) => key.length))).toEqual(new Set([KEY_BYTES]));
  expect(JSON.stringify(VALUES.object.make(keys[0]))).toHaveLength(200);

  const order = drawOrder({ keys: keys.length, distribution: 'zipf', values: 'string' });
  const draws = new Uint32Array(keys.length);
  for (const id of order) draws[id]++;
  draws.sort().reverse();
  const total = keys.reduce((sum, _, index) => sum + (index + 1) ** -0.99, 0);
  for (const rank of [1, 2, 10])
    expect(draws[rank - 1] / order.length / (rank ** -0.99 / total)).toBeCloseTo(1, 1);
});

test.for(Object.keys(VALUES))('reading another key’s %s fails the round', async (values) => {
  const { space, map, store } = loadedMap(values);
  expect((await gets(store, space)(1)).meanNs).toBeGreaterThan(0);
  map.set(space.keys[0], map.get(space.keys[1]));
  await expect(async () => {
    for (let pass = 0; pass < 50; pass++) await gets(store, space)(0);
  }).rejects.toThrow(`Wrong value for ${space.keys[0]}`);
});

test.for([false, true])(
  'a store that drops its writes fails the round (built keys: %s)',
  async (buildsKeys) => {
    const { space, store } = loadedMap('string', buildsKeys);
    await expect(overwrites({ ...store, set() {} }, space)(0)).rejects.toThrow('Wrong value');
    await expect(overwrites(store, space)(0)).resolves.toHaveProperty('meanNs');
  },
);

test('a run writes its three files, names what it skipped, and leaves nothing else', async () => {
  const { scratch, out, done } = startBench(
    '--quick',
    '--only',
    'get-small,misses',
    '--without',
    'lru-cache',
  );
  const { stdout, stderr, status } = await done;
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/get, 1,000 keys .* lmdb .* ≥ 3\.5 +\| (met|missed)/);
  expect(stdout).toMatch(/lru-cache +\| left out by --without/);
  expect(stdout).toContain('The row misses was skipped: it needs --traces DIR.');

  const read = (name) => readFileSync(join(out, name), 'utf8');
  expect(read('results.md')).toBe(stdout);
  const [{ figure, against, ratio }] = JSON.parse(read('results.json')).rows[0].comparisons;
  expect(figure.rounds).toHaveLength(3);
  expect(ratio).toBe(figure.value / against.value);
  expect(read('results.svg')).toContain('get, 1,000 keys');
  expect(readdirSync(scratch)).toEqual([]);
});

test('a standalone benchmark prints its verdicts, and leaves no file', async () => {
  const { scratch, done } = start(join(COMPILED, 'standalone/dump-memory.js'), '100', '200');
  const { stdout, stderr, status } = await done;
  expect(stdout, stderr).toMatch(/restore, 200 entries .* 100 entries .* ≤ 1\.5 +\| (met|missed)/);
  expect(status).toBe(stdout.includes('missed') ? 1 : 0);
  expect(readdirSync(scratch)).toEqual([]);
});

test('a baseline runs beside each of shmcache’s trials, and must be a release or a build', async () => {
  const rows = ['--quick', '--only', 'set-app', '--without', 'lru-cache,lmdb,apcu'];
  const { stdout, stderr, status } = await startBench(...rows, '--baseline', inRoot()).done;
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/set-app: overwrite, 100,000 keys .*\/s.* the baseline .*\/s/);
  const refused = await startBench(...rows, '--baseline', tempDir()).done;
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('--baseline takes 1.0.0') });
});

test('the longest hold is seen in the first turn, in a later one, and in the last', async () => {
  const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
  const works = [
    async () => (block(), await sleep(5)),
    async () => (await sleep(5), block(), await sleep(5)),
    async () => (await sleep(5), block()),
  ];
  for (const work of works) expect((await watchEventLoop(work)).longestMs).toBeGreaterThan(29);
});

test('stalls runs every call that visits all keys, and leaves no file', async (context) => {
  requireTools(context, 'redis-server');
  const flags = ['--only', 'scans,deletes,synchronous', '--entries', '1000'];
  const { scratch, done } = start(join(COMPILED, 'standalone/stalls.js'), ...flags);
  const { stdout, stderr, status } = await done;
  expect(stdout, stderr).toMatch(/RedisTier: dropping its copies +\| 1,000 .* (met|missed)/);
  expect(stdout).toMatch(/verify +\| 1,000/);
  expect(status).toBe(stdout.includes('missed') ? 1 : 0);
  expect(readdirSync(scratch)).toEqual([]);
});

test('the HTTP benchmark restarts each cluster under load, and leaves no file', async (context) => {
  requireTools(context, 'redis-server');
  const { scratch, done } = start(join(COMPILED, 'standalone/http.js'), '--quick');
  const { stdout, stderr, status } = await done;
  // It fails on a request that is lost or gets another's answer.
  expect(status, stderr).toBe(0);
  const rows = stdout.split('\n').filter((line) => /^\| (objects|pages) /.test(line));
  expect(rows).toHaveLength(2 * 2 * 3);
  for (const row of rows) expect(row).toMatch(/\| [1-9][\d,]* +\| [\d.]+ [µm]?s .*\| [\d.]+ MiB/);
  expect(readdirSync(scratch)).toEqual([]);
}, 120_000);

test('Ctrl-C leaves no process and no file', async (context) => {
  requireTools(context, 'redis-server');
  const { child, scratch, done } = startBench('--only', 'get', '--without', 'lmdb,lru-cache,apcu,memcached');
  // Redis, three workers, and the cluster's worker.
  await expect
    .poll(() => descendants(child.pid).length, { timeout: 50_000, interval: 250 })
    .toBeGreaterThanOrEqual(5);
  const started = descendants(child.pid);
  expect(readdirSync(scratch)).not.toEqual([]);
  child.kill('SIGINT');
  expect((await done).status).toBe(130);
  await expect.poll(() => started.filter(isRunning), { timeout: 10_000 }).toEqual([]);
  expect(readdirSync(scratch)).toEqual([]);
});
