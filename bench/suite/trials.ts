// Runs stores against each other, each in its own process: none shares a heap or a call site with another.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compare, type Comparison, type Figure, figureOf, median } from '../harness/figures.js';
import { formatCount } from '../harness/format.js';
import { MIB } from '../harness/memory.js';
import { inRoot } from '../harness/paths.js';
import { interleave } from '../harness/rounds.js';
import type { Sandbox } from '../harness/sandbox.js';
import { startMemcached, startRedis } from '../harness/servers.js';
import { startWorker, type Worker } from '../harness/workers.js';
import { libraryIn } from './baseline.js';
import type { RowContext } from './rows/row.js';
import type { Dataset, Metric, Operation, Reading, Request, Setup, StoreName } from './worker/protocol.js';
import { KEY_BYTES, VALUES } from './workload/data.js';
import { drawOrder } from './workload/order.js';

const WORKER_MAIN = fileURLToPath(new URL('worker/main.js', import.meta.url));
/** Ten million entries of lru-cache do not fit in Node's default heap. */
const NODE_FLAGS = ['--max-old-space-size=8192', '--expose-gc'];
const DEFAULT_SEGMENT_BYTES = 32 * MIB;

export interface Trial {
  store: StoreName;
  data: Dataset;
  operation: Operation;
  /** In the report. Default: the store's name. */
  label?: string;
  /** The checkout whose shmcache runs. Default: this one. */
  root?: string;
}

/** What one trial read in each round, or why it did not run. */
export class Series {
  constructor(
    private readonly label: string,
    private readonly readings: Reading[],
    private readonly skipReason?: string,
  ) {}

  /** Operations a second. */
  get rate(): Figure {
    return this.#figure(this.#column('meanNs').map((ns) => 1e9 / ns));
  }

  of(metric: Metric, summarize = median): Figure {
    return this.#figure(this.#column(metric), summarize);
  }

  has(metric: Metric): boolean {
    return this.readings[0]?.[metric] !== undefined;
  }

  #column(metric: Metric): number[] {
    return this.readings.map((reading) => reading[metric] ?? NaN);
  }

  #figure(rounds: number[], summarize = median): Figure {
    if (this.skipReason !== undefined) return { label: this.label, skipped: this.skipReason };
    return figureOf(this.label, rounds, summarize);
  }
}

type StoreWorker = Worker<Request, Reading>;

/** Enough that nothing is evicted. APCu and the servers take up to three times the bytes of an entry. */
export function roomFor(store: StoreName, { keys, values }: Dataset): number {
  const factor = store.startsWith('shmcache') ? 1.25 : 3;
  const bytes = keys * (KEY_BYTES + VALUES[values].bytes + 40) * factor;
  return Math.max(Math.ceil(bytes / MIB) * MIB, DEFAULT_SEGMENT_BYTES);
}

function phpCommand({ data }: Setup): string[] {
  const settings = {
    'apc.enable_cli': 1,
    'apc.shm_size': `${data.bytes / MIB}M`,
    // An empty store is about to be filled completely, at about 300 bytes an entry.
    'apc.entries_hint': data.keys || Math.round(data.bytes / 300),
    'opcache.enable_cli': 1,
    'opcache.jit': 'tracing',
    'opcache.jit_buffer_size': '16M',
    display_errors: 'stderr',
    memory_limit: -1,
  };
  const flags = Object.entries(settings).map(([name, value]) => `-d${name}=${value}`);
  return [...flags, inRoot('bench/suite/worker/apcu.php')];
}

async function startStore(sandbox: Sandbox, trial: Trial, orderFile: string): Promise<StoreWorker> {
  const { store, data, root = inRoot() } = trial;
  const bytes = data.bytes ?? roomFor(store, data);
  let port: number | undefined;
  if (store === 'Redis') port = await startRedis(sandbox);
  if (store === 'memcached') port = await startMemcached(sandbox, bytes);
  const setup: Setup = {
    store,
    data: { ...data, bytes },
    library: libraryIn(root),
    dir: sandbox.makeDir(),
    orderFile,
    port,
  };
  const [program, args] =
    store === 'APCu' ? ['php', phpCommand(setup)] : [process.execPath, [...NODE_FLAGS, WORKER_MAIN]];
  return startWorker(sandbox, store, program, [...args, JSON.stringify(setup)]);
}

/** Trials of one store on one dataset share a worker. */
async function startStores(sandbox: Sandbox, trials: Trial[]): Promise<StoreWorker[]> {
  const orderFiles = new Map<Dataset, string>();
  for (const data of new Set(trials.map((trial) => trial.data))) {
    const file = join(sandbox.makeDir(), 'order');
    writeFileSync(file, drawOrder(data));
    orderFiles.set(data, file);
  }
  const started = new Map<string, Promise<StoreWorker>>();
  return Promise.all(
    trials.map((trial) => {
      const orderFile = orderFiles.get(trial.data) as string;
      const id = `${trial.store} ${trial.root} ${orderFile}`;
      const worker = started.get(id) ?? startStore(sandbox, trial, orderFile);
      started.set(id, worker);
      return worker;
    }),
  );
}

function compareBuilds({ operation, data }: Trial, ours: Series, theirs: Series): Comparison {
  const work = data.keys > 0 ? `${operation}, ${formatCount(data.keys)} keys` : operation;
  if (ours.has('entries')) return compare(work, 'entries', ours.of('entries'), theirs.of('entries'));
  if (ours.has('p999Ns')) return compare(`${work}: p99.9`, 'ns', ours.of('p999Ns'), theirs.of('p999Ns'));
  return compare(work, 'per second', ours.rate, theirs.rate);
}

/** Gives a series for each trial, under the trial's name. A baseline takes part in each of shmcache's too. */
export async function runTrials<Name extends string>(
  { sandbox, effort, baseline, skipReason }: RowContext,
  named: Record<Name, Trial>,
  { rounds, warmUpRounds } = { rounds: effort.rounds, warmUpRounds: 2 },
): Promise<Record<Name, Series>> {
  const present = Object.values<Trial>(named).filter(({ store }) => skipReason(store) === undefined);
  const twins = new Map<Trial, Trial>();
  for (const trial of present) {
    if (baseline && trial.store.startsWith('shmcache'))
      twins.set(trial, { ...trial, label: baseline.label, root: baseline.root });
  }
  present.push(...twins.values());
  const workers = await startStores(sandbox, present);
  const measurements = present.map(({ operation }, index) => {
    return () => (workers[index] as StoreWorker)({ operation, durationMs: effort.roundMs });
  });
  await interleave(warmUpRounds, measurements);
  const readings = await interleave(rounds, measurements);
  const seriesOf = (trial: Trial): Series =>
    new Series(trial.label ?? trial.store, readings[present.indexOf(trial)] ?? [], skipReason(trial.store));
  for (const [trial, twin] of twins)
    baseline?.comparisons.push(compareBuilds(trial, seriesOf(trial), seriesOf(twin)));
  const series = Object.entries<Trial>(named).map(([name, trial]) => [name, seriesOf(trial)]);
  return Object.fromEntries(series) as Record<Name, Series>;
}
