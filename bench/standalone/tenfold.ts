// npm run bench -- tenfold: the time and memory of each of format 2's features, at a usual size and at ten times that.
// Each measurement has a process of its own, since the peak of its memory cannot be reset.
import { fileURLToPath } from 'node:url';
import { ShmCache } from 'shmcache';
import { RecordingTap } from '#core/recording';
import { atMost, compare, type Comparison, figureOf, type Measured } from '../harness/figures.js';
import { formatCount } from '../harness/format.js';
import { MIB } from '../harness/memory.js';
import { interleave } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 5;
/** Ten, and half again for what no longer fits in the processor's caches. */
const TARGET = atMost(15);
const CALLS_IN_RING = 500;

interface Case {
  usual: number;
  segmentBytes(size: number): number;
  /** Returns the work to measure. */
  prepare(cache: ShmCache, size: number, dir: string): () => unknown;
}

interface Cost {
  ns: number;
  bytes: number;
}

function repeat(times: number, call: (n: number) => void): void {
  for (let n = 0; n < times; n++) call(n);
}

function check(isRight: boolean): void {
  if (!isRight) throw new Error('The cache gave a wrong answer.');
}

const CASES: Record<string, Case> = {
  'tags on an entry': {
    usual: 10,
    segmentBytes: (tags) => tags * 2 * MIB,
    prepare: (cache, count) => () =>
      repeat(20_000, (n) => {
        cache.set(`key:${n}`, n, { tags: Array.from({ length: count }, (_, tag) => `tag:${n + tag}`) });
        check(cache.get(`key:${n}`) === n);
      }),
  },
  'tags invalidated': {
    usual: 50_000,
    segmentBytes: (tags) => tags * 512,
    prepare: (cache, count) => () =>
      repeat(count, (n) => {
        cache.set(`key:${n}`, n, { tags: [`tag:${n}`] });
        cache.invalidateTags([`tag:${n}`]);
        check(!cache.has(`key:${n}`));
      }),
  },
  shapes: {
    usual: 500,
    segmentBytes: (shapes) => (shapes / 500) * 64 * MIB,
    prepare: (cache, count) => () =>
      repeat(count * 300, (n) => {
        const name = `field${n % count}`;
        cache.set(`key:${n}`, { id: n, [name]: n });
        check((cache.get(`key:${n}`) as Record<string, number>)[name] === n);
      }),
  },
  'bytes in a value': {
    usual: 7 * MIB,
    segmentBytes: (bytes) => bytes * 9,
    prepare(cache, bytes) {
      const value = Buffer.alloc(bytes, 'value');
      return () =>
        repeat(10, () => {
          cache.set('key', value);
          check(value.equals(cache.get('key') as Buffer));
        });
    },
  },
  'entries migrated': {
    usual: 200_000,
    segmentBytes: (entries) => entries * 256,
    prepare(cache, entries, dir) {
      repeat(entries, (n) => cache.set(`key:${n}`, { id: n, text: 'v'.repeat(80) }));
      const size = 2 * cache.geometry.size;
      return async () => check((await ShmCache.migrate(cache.name, { dir, size })).copied === entries);
    },
  },
  'calls recorded': {
    usual: 100_000,
    segmentBytes: () => 32 * MIB,
    prepare(cache, calls, dir) {
      const tap = new RecordingTap(cache.name, { dir });
      tap.drain(1, false);
      return () =>
        repeat(calls / CALLS_IN_RING, (pass) => {
          repeat(CALLS_IN_RING, (n) => cache.get(`key:${pass}:${n}`));
          check(tap.drain(1, false).events.length === CALLS_IN_RING);
        });
    },
  },
};

/** The memory is what the work adds to the process's peak, with the pages of the segment that it touches. */
async function measure(each: Case, size: number, dir: string): Promise<Cost> {
  const cache = ShmCache.create('tenfold', { dir, size: each.segmentBytes(size) });
  const work = each.prepare(cache, size, dir);
  const [beforeBytes, startMs] = [process.memoryUsage.rss(), performance.now()];
  await work();
  const ns = (performance.now() - startMs) * 1e6;
  return { ns, bytes: process.resourceUsage().maxRSS * 1024 - beforeBytes };
}

function measureApart(name: string, size: number): Promise<Cost> {
  return withSandbox(async (sandbox) => {
    const args = [fileURLToPath(import.meta.url), name, String(size), sandbox.makeDir()];
    return JSON.parse(await sandbox.output(process.execPath, args)) as Cost;
  });
}

async function compareSizes(name: string, { usual }: Case): Promise<Comparison[]> {
  const measurements = [usual, 10 * usual].map((size) => () => measureApart(name, size));
  const [small = [], large = []] = await interleave(ROUNDS, measurements);
  return (['ns', 'bytes'] as const).map((unit) => {
    const figure = (costs: Cost[]): Measured =>
      figureOf(
        formatCount(usual),
        costs.map((cost) => cost[unit]),
      );
    return compare(`${formatCount(10 * usual)} ${name}`, unit, figure(large), figure(small), TARGET);
  });
}

const [name = '', size, dir] = process.argv.slice(2);
const chosen = CASES[name];
if (chosen && dir !== undefined) {
  console.log(JSON.stringify(await measure(chosen, Number(size), dir)));
} else {
  const comparisons: Comparison[] = [];
  for (const each of Object.entries(CASES)) comparisons.push(...(await compareSizes(...each)));
  printVerdicts(comparisons);
}
