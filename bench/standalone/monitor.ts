// What the monitor costs: its share of one core, and its memory over 10,000 frames.
//
//     npm run bench -- monitor [cpu|memory] [--seconds 20] [--frames 10000]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { ShmCache } from 'shmcache';
import { runMonitor } from '#tui';

const BIN = fileURLToPath(new URL('../../bin/shmcache.js', import.meta.url));
const TERMINAL = { columns: 160, rows: 50 };
const TURNING_LOAD = ['--keys', '1000000', '--value-size', '50-500', '--reads', '70%'];
const WARM_UP_MS = 5000;
const CPU_LIMIT = 0.05;
const GROWTH_LIMIT = 0.1;
const MIB = 1024 * 1024;

const CPU_CASES = [
  { name: '32 MiB, idle', size: '32MiB', loaded: false },
  { name: '32 MiB, under load', size: '32MiB', loaded: true },
  { name: '4 GiB, under load', size: '4GiB', loaded: true },
  { name: '4 GiB in 16,000 zones, under load', size: '4GiB', zoneSize: '256KiB', loaded: true },
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '20' }, frames: { type: 'string', default: '10000' } },
});

/**
 * Runs `measure` beside a full segment named `bench`, and a stress worker on it if `loaded`.
 * @template T
 * @param {{ size: string, zoneSize?: string, loaded: boolean }} shape
 * @param {(dir: string) => Promise<T>} measure
 * @returns {Promise<T>}
 */
async function withSegment({ size, zoneSize, loaded }, measure) {
  const dir = mkdtempSync('/dev/shm/shmcache-bench-');
  try {
    const cache = ShmCache.create('bench', { dir, size, zoneSize });
    const value = 'x'.repeat(4000);
    for (let key = 0; key < cache.geometry.size / value.length; key++) cache.set(`fill:${key}`, value);
    cache.close();
    if (!loaded) return await measure(dir);
    const args = [
      BIN,
      'stress',
      'bench',
      '--dir',
      dir,
      '--yes',
      '--workers',
      '1',
      '--duration',
      '30m',
      ...TURNING_LOAD,
    ];
    const stress = spawn(process.execPath, args, { stdio: 'ignore' });
    const ended = once(stress, 'exit');
    try {
      const result = await measure(dir);
      if (stress.exitCode !== null) throw new Error('The load ended before the measurement did.');
      return result;
    } finally {
      stress.kill('SIGINT');
      await ended;
    }
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/** The time on a core of all of a process's threads. @param {string} pid @returns {number} */
function cpuMs(pid) {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')) / 1e6)
    .reduce((sum, ms) => sum + ms);
}

/** The built command in tmux, on the overview, at the default interval. @param {string} dir @returns {Promise<number>} */
async function cpuShare(dir) {
  /** @param {string[]} args @returns {string} */
  const tmux = (...args) =>
    execFileSync('tmux', ['-f', '/dev/null', '-S', join(dir, 'tmux'), ...args], { encoding: 'utf8' });
  const size = ['-x', String(TERMINAL.columns), '-y', String(TERMINAL.rows)];
  tmux('new-session', '-d', ...size, process.execPath, BIN, 'top', 'bench', '--dir', dir);
  try {
    for (let waitedS = 0; !tmux('capture-pane', '-p').includes('Traffic'); waitedS++) {
      if (waitedS === 60) throw new Error('The monitor did not start.');
      await sleep(1000);
    }
    await sleep(WARM_UP_MS);
    const pid = tmux('display-message', '-p', '#{pane_pid}').trim();
    const start = { cpuMs: cpuMs(pid), wallMs: performance.now() };
    await sleep(Number(values.seconds) * 1000);
    return (cpuMs(pid) - start.cpuMs) / (performance.now() - start.wallMs);
  } finally {
    tmux('kill-server');
  }
}

/**
 * The monitor in this process, drawing as fast as it can and going through its views.
 * @param {string} dir
 * @returns {Promise<{ frame: number, heapMiB: number, privateMiB: number }[]>}
 */
async function memoryByFrame(dir) {
  setFlagsFromString('--expose-gc');
  const collect = /** @type {() => void} */ (runInNewContext('gc'));
  const frames = Number(values.frames);
  const abort = new AbortController();
  const nothing = () => {};
  const stdin = Object.assign(new PassThrough(), {
    isTTY: true,
    setRawMode: nothing,
    ref: nothing,
    unref: nothing,
  });
  /** @type {{ frame: number, heapMiB: number, privateMiB: number }[]} */
  const readings = [];
  let frame = 0;
  const screen = new Writable({
    write(_chunk, _encoding, done) {
      // A tour of all views and their details takes 100 frames, so each reading finds the same one open.
      if (++frame % 10 === 0)
        stdin.write(['1', '2', '\r', '3', '\r', '4', '5', '6', '\r', '1'][(frame / 10) % 10]);
      if (frame % (frames / 10) === 0) {
        collect();
        const privateKiB = Number(/RssAnon:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
        readings.push({
          frame,
          heapMiB: process.memoryUsage().heapUsed / MIB,
          privateMiB: privateKiB / 1024,
        });
      }
      if (frame === frames) setImmediate(() => abort.abort());
      done();
    },
  });
  await runMonitor({
    segment: 'bench',
    dir,
    intervalMs: 1,
    signal: abort.signal,
    stdin: /** @type {NodeJS.ReadStream} */ (/** @type {unknown} */ (stdin)),
    stdout: /** @type {NodeJS.WriteStream} */ (Object.assign(screen, TERMINAL)),
  });
  return readings;
}

if (positionals[0] !== 'memory') {
  for (const shape of CPU_CASES) {
    const share = await withSegment(shape, cpuShare);
    console.log(`${shape.name.padEnd(36)}${(share * 100).toFixed(1)}% of one core`);
    if (share >= CPU_LIMIT) process.exitCode = 1;
  }
}
if (positionals[0] !== 'cpu') {
  const readings = await withSegment({ size: '32MiB', loaded: true }, memoryByFrame);
  for (const { frame, heapMiB, privateMiB } of readings) {
    console.log(
      `frame ${String(frame).padStart(6)}  heap ${heapMiB.toFixed(1)} MiB  private ${privateMiB.toFixed(0)} MiB`,
    );
  }
  // From the second reading, by when the histories are full and the code is compiled.
  const growth = (readings.at(-1)?.heapMiB ?? NaN) / (readings[1]?.heapMiB ?? NaN) - 1;
  console.log(`heap growth ${(growth * 100).toFixed(1)}%`);
  if (!(growth < GROWTH_LIMIT)) process.exitCode = 1;
}
