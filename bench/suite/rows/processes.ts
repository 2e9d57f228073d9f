// Several processes on one segment, through `shmcache stress`.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { runCommand } from '../../harness/cli.js';
import { atLeast, compare, type Comparison, figureOf, type Target } from '../../harness/figures.js';
import { interleave } from '../../harness/rounds.js';
import { KEY_BYTES, VALUES } from '../workload/data.js';
import { type Row, type RowContext, Skip, DEFAULT_DATASET } from './row.js';

interface Load {
  workers: number;
  reads: '100%' | '90%';
  distribution: 'zipf:0.99' | 'hot';
  'lock-stripes'?: number;
}

interface StressResult {
  opsPerSecond: number;
  hitRatio: number;
  badValues: number;
  verified: boolean;
}

const READS = { reads: '100%', distribution: 'zipf:0.99' } as const;
const HOT_KEY = { ...READS, distribution: 'hot' } as const;
const MIXED = { ...READS, reads: '90%' } as const;

async function opsPerSecond({ sandbox, effort }: RowContext, load: Load, cpus?: number[]): Promise<number> {
  const flags = {
    ...load,
    keys: DEFAULT_DATASET.keys,
    'key-size': KEY_BYTES,
    'value-size': VALUES.string.bytes,
    duration: `${effort.stressMs}ms`,
    seed: 1,
  };
  const result = await runCommand<StressResult>(sandbox, ['stress'], flags, { cpus });
  const { hitRatio, badValues, verified } = result;
  if (hitRatio === 1 && badValues === 0 && verified) return result.opsPerSecond;
  throw new Error(`stress found ${JSON.stringify({ hitRatio, badValues, verified })}`);
}

interface Scaling {
  work: string;
  load: Omit<Load, 'workers'>;
  workers: [fewer: number, more: number];
  target?: Target;
}

async function compareScaling(
  context: RowContext,
  scalings: Scaling[],
  cpus?: number[],
): Promise<Comparison[]> {
  if (availableParallelism() < 2) throw new Skip('needs 2 cores');
  const runs = scalings.flatMap(({ load, workers: counts }) =>
    counts.map((workers) => () => opsPerSecond(context, { ...load, workers }, cpus)),
  );
  const rates = await interleave(context.effort.stressRounds, runs);
  return scalings.map(({ work, workers: [fewer], target }, index) => {
    const base = figureOf(fewer === 1 ? '1 process' : `${fewer} processes`, rates[2 * index] ?? []);
    return compare(work, 'per second', figureOf('shmcache', rates[2 * index + 1] ?? []), base, target);
  });
}

/** The processors that this process may use, from a list such as `0-3,8`. */
function allowedCpus(): number[] {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '';
  return list.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, step) => first + step);
  });
}

export const twoProcesses: Row = {
  name: 'two-processes',
  summary: '2 processes against 1',
  run: (context) =>
    compareScaling(context, [
      { work: '2 processes, reads', load: READS, workers: [1, 2], target: atLeast(1.8) },
      { work: '2 processes, reads of one hot key', load: HOT_KEY, workers: [1, 2], target: atLeast(1.8) },
      { work: '2 processes, 10% writes', load: MIXED, workers: [1, 2], target: atLeast(1.6) },
      {
        work: '2 processes, 10% writes, lockStripes: 1',
        load: { ...MIXED, 'lock-stripes': 1 },
        workers: [1, 2],
      },
    ]),
};

export const sixteenProcesses: Row = {
  name: 'sixteen-processes',
  summary: '16 processes on 2 cores, 10% writes',
  run(context) {
    const scaling: Scaling = { work: this.summary, load: MIXED, workers: [2, 16], target: atLeast(0.7) };
    // Each of the 16 has an eighth of a core, on which to compile its code and fault in the segment's pages.
    const effort = { ...context.effort, stressMs: 3 * context.effort.stressMs };
    return compareScaling({ ...context, effort }, [scaling], allowedCpus().slice(0, 2));
  },
};
