// npm run bench -- recording [--against CHECKOUT]: a get while `shmcache record` runs, beside one while it does not.
// CHECKOUT is a build that has no recording, to show what the mere possibility costs. Each call builds its key, and
// each entry has a TTL.
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { type OpenOptions, ShmCache } from 'shmcache';
import { RecordingTap } from '#core/recording';
import { BIN } from '../harness/cli.js';
import { below, compare, type Comparison, type Measured } from '../harness/figures.js';
import { measureInRounds, nsPerOperation } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 201;
const ROUND_MS = 20;
const BATCH = 1000;
const CALLS_IN_RING = 500;
const UNSAMPLED_PASSES = 20;

interface Case {
  work: string;
  keys: number;
  value: unknown;
  options?: OpenOptions;
}

const CASES: Case[] = [
  { work: 'get, 1,000 keys', keys: 1000, value: 'v'.repeat(100) },
  { work: 'get, 100,000 keys', keys: 100_000, value: 'v'.repeat(100) },
  {
    work: 'near-cache hit',
    keys: 1000,
    value: { id: 1, name: 'row' },
    options: { nearCache: { max: 1000 } },
  },
];

/** The stride is prime, so this visits every key, and not in the order of their writes. */
const after = (id: number, keys: number): number => (id + 7919) % keys;

function check(value: unknown): void {
  if (value === undefined) throw new Error('A get missed.');
}

function timed(pass: () => void): () => Promise<number> {
  return () => nsPerOperation(BATCH, ROUND_MS, () => Promise.resolve(pass()));
}

function gets(cache: ShmCache, keys: number): () => Promise<number> {
  let id = 0;
  return timed(() => {
    for (let n = 0; n < BATCH; n++) check(cache.get(`key:${(id = after(id, keys))}`));
  });
}

/** As `gets`, so that the two builds share no call site. */
function otherBuildsGets(cache: ShmCache, keys: number): () => Promise<number> {
  let id = 0;
  return timed(() => {
    for (let n = 0; n < BATCH; n++) check(cache.get(`key:${(id = after(id, keys))}`));
  });
}

function filled(name: string, dir: string, { keys, value, options }: Case): ShmCache {
  const cache = ShmCache.create(name, { ...options, dir });
  for (let id = 0; id < keys; id++) cache.set(`key:${id}`, value, { ttl: 3_600_000 });
  return cache;
}

async function compareBuilds(dir: string, each: Case, Other: typeof ShmCache): Promise<Comparison> {
  using ours = filled('both', dir, each);
  using theirs = Other.attach('both', { ...each.options, dir });
  const [without, idle] = await measureInRounds(ROUNDS, {
    'no recording built in': otherBuildsGets(theirs, each.keys),
    ours: gets(ours, each.keys),
  });
  return compare(`${each.work}, no recorder`, 'ns', idle as Measured, without, below(1.02));
}

async function compareRecorded(sandbox: Sandbox, each: Case): Promise<Comparison> {
  const dir = sandbox.makeDir();
  using plain = filled('plain', dir, each);
  using watched = filled('watched', dir, each);
  const args = [BIN, 'record', 'watched', `--dir=${dir}`, `--output=${join(dir, 'trace.jsonl')}`];
  const recorder = sandbox.spawn(process.execPath, args, 'ignore');
  const recording = (): string => {
    const report = watched.inspect({ sampleBuckets: 0 }).recording;
    return report ? `1 key in ${1 / report.sampleRate}` : '';
  };
  for (let waits = 0; !recording() && waits < 1000; waits++) await sleep(10);
  const [without, recorded] = await measureInRounds(ROUNDS, {
    'no recorder': gets(plain, each.keys),
    recorded: gets(watched, each.keys),
  });
  const rate = recording();
  if (!rate) throw new Error('The recorder did not run to the end.');
  recorder.process.kill('SIGINT');
  await recorder.ended;
  return compare(`${each.work}, recording ${rate}`, 'ns', recorded as Measured, without, below(1.1));
}

/** A loop at full speed is sampled so thinly that it hides what one recorded call costs. Here all are, and none is lost. */
async function compareUnsampled(dir: string, each: Case): Promise<Comparison> {
  using plain = filled('plain', dir, each);
  using watched = filled('watched', dir, each);
  const tap = new RecordingTap('watched', { dir });
  let id = 0;
  const timeBetweenDrains = (cache: ShmCache) => (): number => {
    let totalMs = 0;
    for (let pass = 0; pass < UNSAMPLED_PASSES; pass++) {
      if (tap.drain(1, false).lost > 0) throw new Error('The ring has overflowed.');
      const startMs = performance.now();
      for (let n = 0; n < CALLS_IN_RING; n++) check(cache.get(`key:${(id = after(id, each.keys))}`));
      totalMs += performance.now() - startMs;
    }
    return (totalMs * 1e6) / (UNSAMPLED_PASSES * CALLS_IN_RING);
  };
  const [without, recorded] = await measureInRounds(ROUNDS, {
    'no recorder': timeBetweenDrains(plain),
    recorded: timeBetweenDrains(watched),
  });
  tap.close();
  return compare(`${each.work}, every call recorded`, 'ns', recorded as Measured, without);
}

const { against } = parseArgs({ options: { against: { type: 'string' } } }).values;
await withSandbox(async (sandbox) => {
  const comparisons: Comparison[] = [];
  if (against !== undefined) {
    const library = pathToFileURL(resolve(against, 'dist/core/index.mjs')).href;
    const other = (await import(library)) as { ShmCache: typeof ShmCache };
    for (const each of CASES) comparisons.push(await compareBuilds(sandbox.makeDir(), each, other.ShmCache));
  }
  for (const each of CASES) comparisons.push(await compareRecorded(sandbox, each));
  for (const each of CASES) comparisons.push(await compareUnsampled(sandbox.makeDir(), each));
  printVerdicts(comparisons);
});
