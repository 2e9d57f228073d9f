// npm run bench -- sampling --traces DIR: how far the curve from a sampled recording is from that of the whole trace.
// This process plays the application, `shmcache record` records it, and `shmcache replay` gives both curves. Each round
// has a new segment, whose hash secret draws another sample.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { ShmCache } from 'shmcache';
import { BIN, runCommand } from '../harness/cli.js';
import { median } from '../harness/figures.js';
import { parseChoices, parseCount, parseOrExit } from '../harness/flags.js';
import { MIB } from '../harness/memory.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { formatTable } from '../harness/table.js';
import { readTrace, type Trace, TRACE_CREDIT } from '../suite/workload/traces.js';

interface Report {
  results: { size: number; policy: string; missRatio: number }[];
  recording?: { lostShare: number };
}

const SAMPLE_KEYS = 8000;
const TARGET_POINTS = 2;
/** As `replay` assumes of a trace without sizes. */
const VALUE = 'v'.repeat(100);
/** Its ring is the largest, so that the recorder loses nothing. */
const SEGMENT_SIZE = '1GiB';
const SAMPLED_CALLS_PER_BURST = 1000;
const PAUSE_MS = 10;

const options = parseOrExit(() => {
  const { values } = parseArgs({
    options: {
      traces: { type: 'string' },
      only: { type: 'string' },
      rounds: { type: 'string', default: '20' },
    },
  });
  if (values.traces === undefined) throw new Error('sampling needs --traces DIR.');
  const names = parseChoices('--only', values.only, { 'orm-busy': true, 'scarab-recs': true }).map(
    ([name]) => name,
  );
  return { dir: values.traces, names, rounds: parseCount('--rounds', values.rounds) };
});

async function play(cache: ShmCache, { requests }: Trace, rate: number): Promise<void> {
  const burst = Math.ceil(SAMPLED_CALLS_PER_BURST / rate);
  for (let start = 0; start < requests.length; start += burst) {
    for (const key of requests.slice(start, start + burst))
      if (cache.get(key) === undefined) cache.set(key, VALUE);
    await sleep(PAUSE_MS);
  }
}

/** Gives the recording's path. */
async function record(sandbox: Sandbox, trace: Trace): Promise<string> {
  const dir = sandbox.makeDir();
  const file = join(dir, 'recording.jsonl');
  const rate = Math.min(1, SAMPLE_KEYS / trace.keys);
  using cache = ShmCache.create('app', { dir, size: SEGMENT_SIZE });
  const args = [BIN, 'record', 'app', '--dir', dir, '--sample', rate.toFixed(4), '--output', file];
  const recorder = sandbox.spawn(process.execPath, args, 'ignore');
  while (!cache.inspect({ sampleBuckets: 0 }).recording) {
    if (recorder.process.exitCode !== null) throw new Error(`record ended with ${await recorder.ended}`);
    await sleep(PAUSE_MS);
  }
  await play(cache, trace, rate);
  recorder.process.kill('SIGINT');
  await recorder.ended;
  return file;
}

function replay(file: string, flags: Record<string, string> = {}): Promise<Report> {
  return withSandbox((sandbox) => runCommand<Report>(sandbox, ['replay', file], flags));
}

/** In points, for each result of the whole. */
function errorsOf(sampled: Report, whole: Report): number[] {
  return whole.results.map(({ size, policy, missRatio }) => {
    const result = sampled.results.find((each) => each.size === size && each.policy === policy);
    if (!result) throw new Error(`The sample was not replayed at ${size} bytes under ${policy}.`);
    return 100 * Math.abs(result.missRatio - missRatio);
  });
}

async function measure(trace: Trace): Promise<void> {
  const whole = await replay(trace.file);
  const size = [...new Set(whole.results.map((result) => result.size))].join();
  const rounds: number[][] = [];
  let mostLost = 0;
  for (let round = 0; round < options.rounds; round++) {
    const sampled = await withSandbox(async (sandbox) => replay(await record(sandbox, trace), { size }));
    rounds.push(errorsOf(sampled, whole));
    mostLost = Math.max(mostLost, sampled.recording?.lostShare ?? 0);
  }

  const rowOf = (labels: string[], errors: number[]): string[] => [
    trace.name,
    ...labels,
    median(errors).toFixed(2),
    Math.max(...errors).toFixed(2),
    `${errors.filter((error) => error <= TARGET_POINTS).length} of ${errors.length}`,
  ];
  const rows = whole.results.map(({ size: bytes, policy, missRatio }, index) =>
    rowOf(
      [`${bytes / MIB} MiB`, policy, `${(100 * missRatio).toFixed(2)}%`],
      rounds.map((errors) => errors[index] ?? NaN),
    ),
  );
  const worstByRound = rounds.map((errors) => Math.max(...errors));
  rows.push(rowOf(['every size', 'both', ''], worstByRound));
  const headings = [
    'trace',
    'size',
    'policy',
    'misses',
    'median error',
    'worst error',
    `within ${TARGET_POINTS} points`,
  ];
  console.log(
    `${formatTable(headings, rows)}\nThe recorder lost at most ${(100 * mostLost).toFixed(2)}% of the calls.\n`,
  );
  if (Math.max(...worstByRound) > TARGET_POINTS) process.exitCode = 1;
}

for (const name of options.names) {
  const trace = readTrace(options.dir, name, Infinity);
  if (!trace) throw new Error(`There is no ${name}.txt.gz in ${options.dir}.`);
  await measure(trace);
}
console.log(TRACE_CREDIT);
