// npm run bench -- monitor [cpu|memory] [--sizes small,large] [--seconds 20] [--frames 10000]: what the monitor costs: its
// share of one core, and its memory over many frames. Fails past the targets.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { ShmCache } from 'shmcache';
import { runMonitor } from '#tui';
import { BIN } from '../harness/cli.js';
import { below, compare, type Comparison, figureOf, type Measured } from '../harness/figures.js';
import { parseChoices, parseCount, parseOrExit } from '../harness/flags.js';
import { formatBytes, formatCount } from '../harness/format.js';
import { privateBytes } from '../harness/memory.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { formatTable, printVerdicts } from '../harness/table.js';

// As in the command's bundle. React's development build keeps a record of every render.
process.env.NODE_ENV = 'production';

const SMALL = { columns: 80, rows: 24, target: below(0.05) };
const LARGE = { columns: 160, rows: 50, target: below(0.1) };
type Terminal = typeof SMALL;
/** Ink ends each frame that it writes with this. */
const END_OF_FRAME = '\x1b[?2026l';
const STRESS = ['stress', 'bench', '--yes', '--workers', '1', '--duration', '30m'];
const EVICTING_LOAD = ['--keys', '1000000', '--value-size', '50-500', '--reads', '70%'];
/** At one frame a second, V8 is busy compiling for about this long. */
const WARM_UP_MS = 20_000;
const HEAP_TARGET = below(1.1);
/** One every ten frames. They tour all views and their details, so each reading finds the same one open. */
const KEYSTROKES = ['1', '2', '\r', '3', '\r', '4', '5', '6', '\r', '1'];

interface Scenario {
  size: string;
  zoneSize?: string;
  loaded: boolean;
}

interface MemoryReading {
  frame: number;
  heapBytes: number;
  privateBytes: number;
}

const CPU_SCENARIOS: Record<string, (Scenario & { name: string })[]> = {
  small: [
    { name: '32 MiB, idle', size: '32MiB', loaded: false },
    { name: '32 MiB, under load', size: '32MiB', loaded: true },
  ],
  large: [
    { name: '4 GiB, under load', size: '4GiB', loaded: true },
    { name: '4 GiB in 16,000 zones, under load', size: '4GiB', zoneSize: '256KiB', loaded: true },
  ],
};

const { part, scenarios, seconds, frames } = parseOrExit(() => {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      sizes: { type: 'string' },
      seconds: { type: 'string', default: '20' },
      frames: { type: 'string', default: '10000' },
    },
  });
  return {
    part: positionals[0],
    scenarios: parseChoices('--sizes', values.sizes, CPU_SCENARIOS).flatMap(([, list]) => list),
    seconds: parseCount('--seconds', values.seconds),
    frames: parseCount('--frames', values.frames),
  };
});

/** Runs `measure` beside a full segment named `bench`, and a stress worker on it if `loaded`. */
function withSegment<T>(
  { size, zoneSize, loaded }: Scenario,
  measure: (dir: string, sandbox: Sandbox) => Promise<T>,
): Promise<T> {
  return withSandbox(async (sandbox) => {
    const dir = sandbox.makeDir();
    const cache = ShmCache.create('bench', { dir, size, zoneSize });
    const value = 'x'.repeat(4000);
    for (let key = 0; key < cache.geometry.size / value.length; key++) cache.set(`fill:${key}`, value);
    cache.close();
    if (!loaded) return measure(dir, sandbox);
    const args = [BIN, ...STRESS, ...EVICTING_LOAD, '--dir', dir];
    const stress = sandbox.spawn(process.execPath, args, 'ignore').process;
    stress.stdout.resume();
    const result = await measure(dir, sandbox);
    if (stress.exitCode !== null) throw new Error('The load ended before the measurement did.');
    return result;
  });
}

/** The time on a core of all of a process's threads. */
function cpuMs(pid: string): number {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')) / 1e6)
    .reduce((sum, ms) => sum + ms);
}

/** The built command in tmux, on the overview, at the default interval. */
async function cpuShare({ columns, rows }: Terminal, dir: string, sandbox: Sandbox): Promise<number> {
  const tmux = (...args: string[]): string =>
    execFileSync('tmux', ['-f', '/dev/null', '-S', join(dir, 'tmux'), ...args], { encoding: 'utf8' });
  const shape = ['-x', String(columns), '-y', String(rows)];
  tmux('new-session', '-d', ...shape, process.execPath, BIN, 'top', 'bench', '--dir', dir);
  sandbox.defer(() => tmux('kill-server'));
  for (let waitedSeconds = 0; !tmux('capture-pane', '-p').includes('Traffic'); waitedSeconds++) {
    if (waitedSeconds === 60) throw new Error('The monitor did not start.');
    await sleep(1000);
  }
  await sleep(WARM_UP_MS);
  const pid = tmux('display-message', '-p', '#{pane_pid}').trim();
  const start = { cpuMs: cpuMs(pid), wallMs: performance.now() };
  await sleep(seconds * 1000);
  return (cpuMs(pid) - start.cpuMs) / (performance.now() - start.wallMs);
}

/** The monitor in this process, drawing as fast as it can and going through its views. */
async function memoryByFrame(dir: string): Promise<MemoryReading[]> {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  const abort = new AbortController();
  const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode() {}, ref() {}, unref() {} });
  const readings: MemoryReading[] = [];
  let frame = 0;
  const onFrame = (): void => {
    if (++frame % 10 === 0) stdin.write(KEYSTROKES[(frame / 10) % KEYSTROKES.length]);
    if (frame % (frames / 10) === 0) {
      collect();
      readings.push({
        frame,
        heapBytes: process.memoryUsage().heapUsed,
        privateBytes: privateBytes(process.pid),
      });
    }
    if (frame === frames) setImmediate(() => abort.abort());
  };
  // What is written together is one frame to the eye.
  const screen = new Writable({
    decodeStrings: false,
    writev(writes, done): void {
      if (writes.some(({ chunk }) => chunk === END_OF_FRAME)) onFrame();
      done();
    },
  });
  await runMonitor({
    segment: 'bench',
    dir,
    intervalMs: 1,
    signal: abort.signal,
    stdin: stdin as unknown as NodeJS.ReadStream,
    stdout: Object.assign(screen, {
      isTTY: true,
      columns: SMALL.columns,
      rows: SMALL.rows,
    }) as NodeJS.WriteStream,
  });
  return readings;
}

async function compareCpu(): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const { name, ...scenario } of scenarios) {
    for (const terminal of [SMALL, LARGE]) {
      const label = `${name}, ${terminal.columns}x${terminal.rows}`;
      const share = figureOf(label, [
        await withSegment(scenario, (dir, sandbox) => cpuShare(terminal, dir, sandbox)),
      ]);
      comparisons.push(compare(`CPU, ${label}`, 'share', share, figureOf('one core', [1]), terminal.target));
    }
  }
  return comparisons;
}

async function compareMemory(): Promise<Comparison> {
  const readings = await withSegment({ size: '32MiB', loaded: true }, memoryByFrame);
  const lines = readings.map((reading) => [
    formatCount(reading.frame),
    formatBytes(reading.heapBytes),
    formatBytes(reading.privateBytes),
  ]);
  console.log(formatTable(['frame', 'heap', 'private'], lines));
  const heapAt = (index: number): Measured => {
    const { frame = NaN, heapBytes = NaN } = readings.at(index) ?? {};
    return figureOf(`frame ${formatCount(frame)}`, [heapBytes]);
  };
  // From the second reading, by when the histories are full and the code is compiled.
  return compare('heap at the last frame', 'bytes', heapAt(-1), heapAt(1), HEAP_TARGET);
}

printVerdicts([
  ...(part === 'memory' ? [] : await compareCpu()),
  ...(part === 'cpu' ? [] : [await compareMemory()]),
]);
