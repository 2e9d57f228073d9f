// Runs stores against each other, each in its own process: none shares a heap or a call site with another.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { KEY_BYTES, MIB, VALUES } from './workload/data.js';
import { type Figure, figureOf, median } from '../harness/figures.js';
import { drawOrder } from './workload/order.js';
import { inRoot } from '../harness/paths.js';
import type { Dataset, Metric, Operation, Reading, Request, Setup, StoreName } from './worker/protocol.js';
import type { RowContext } from './rows/row.js';
import type { Child, Sandbox } from '../harness/sandbox.js';
import { startMemcached, startRedis } from '../harness/servers.js';

const CONTESTANT = fileURLToPath(new URL('contestant/main.js', import.meta.url));
/** Ten million entries of lru-cache do not fit in Node's default heap. */
const NODE_FLAGS = ['--max-old-space-size=8192', '--expose-gc'];
const DEFAULT_SEGMENT_BYTES = 32 * MIB;

export interface Trial {
  store: StoreName;
  data: Dataset;
  operation: Operation;
  /** In the report. Default: the store's name. */
  label?: string;
}

/** What one trial read in each round, or why it did not run. */
export class Series {
  constructor(
    private readonly label: string,
    private readonly readings: Reading[],
    private readonly absence?: string,
  ) {}

  /** Operations a second. */
  get rate(): Figure {
    return this.#figure(this.#column('meanNs').map((ns) => 1e9 / ns));
  }

  of(metric: Metric, summarize = median): Figure {
    return this.#figure(this.#column(metric), summarize);
  }

  #column(metric: Metric): number[] {
    return this.readings.map((reading) => reading[metric] ?? NaN);
  }

  #figure(rounds: number[], summarize = median): Figure {
    if (this.absence !== undefined) return { label: this.label, skipped: this.absence };
    return figureOf(this.label, rounds, summarize);
  }
}

class Contestant {
  readonly #lines: AsyncIterator<string, undefined>;

  constructor(
    private readonly store: StoreName,
    private readonly child: Child,
  ) {
    this.#lines = createInterface(child.process.stdout)[Symbol.asyncIterator]();
  }

  async next(): Promise<Reading> {
    const { value } = await this.#lines.next();
    if (value === undefined) throw new Error(`${this.store} ended early, with ${await this.child.ended}`);
    return JSON.parse(value) as Reading;
  }

  ask(request: Request): Promise<Reading> {
    this.child.process.stdin.write(`${JSON.stringify(request)}\n`);
    return this.next();
  }
}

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
    // An empty store is about to be filled to the brim, at about 300 bytes an entry.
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

async function enter(sandbox: Sandbox, { store, data }: Trial, orderFile: string): Promise<Contestant> {
  const bytes = data.bytes ?? roomFor(store, data);
  let port: number | undefined;
  if (store === 'Redis') port = await startRedis(sandbox);
  if (store === 'memcached') port = await startMemcached(sandbox, bytes);
  const setup: Setup = { store, data: { ...data, bytes }, dir: sandbox.makeDir(), orderFile, port };
  const [program, args] =
    store === 'APCu' ? ['php', phpCommand(setup)] : [process.execPath, [...NODE_FLAGS, CONTESTANT]];
  const contestant = new Contestant(store, sandbox.spawn(program, [...args, JSON.stringify(setup)]));
  await contestant.next();
  return contestant;
}

/** Trials of one store on one dataset share a contestant. */
async function enterAll(sandbox: Sandbox, trials: Trial[]): Promise<Contestant[]> {
  const orderFiles = new Map<Dataset, string>();
  for (const data of new Set(trials.map((trial) => trial.data))) {
    const file = join(sandbox.makeDir(), 'order');
    writeFileSync(file, drawOrder(data));
    orderFiles.set(data, file);
  }
  const entered = new Map<string, Promise<Contestant>>();
  return Promise.all(
    trials.map((trial) => {
      const orderFile = orderFiles.get(trial.data) as string;
      const id = `${trial.store} ${orderFile}`;
      const contestant = entered.get(id) ?? enter(sandbox, trial, orderFile);
      entered.set(id, contestant);
      return contestant;
    }),
  );
}

/** Takes each measurement once a round, one at a time. A different one opens each round. */
export async function interleave<T>(rounds: number, measurements: (() => Promise<T>)[]): Promise<T[][]> {
  const turns = measurements.map((measure) => ({ measure, results: [] as T[] }));
  for (let round = 0; round < rounds; round++) {
    const first = round % turns.length;
    for (const { measure, results } of [...turns.slice(first), ...turns.slice(0, first)]) {
      results.push(await measure());
    }
  }
  return turns.map(({ results }) => results);
}

/** Gives a series for each trial, under the trial's name. */
export async function race<Name extends string>(
  { sandbox, effort, whyAbsent }: RowContext,
  named: Record<Name, Trial>,
  { rounds, warmUpRounds } = { rounds: effort.rounds, warmUpRounds: 2 },
): Promise<Record<Name, Series>> {
  const present = Object.values<Trial>(named).filter(({ store }) => whyAbsent(store) === undefined);
  const contestants = await enterAll(sandbox, present);
  const measurements = present.map(({ operation }, index) => {
    return () => (contestants[index] as Contestant).ask({ operation, durationMs: effort.roundMs });
  });
  await interleave(warmUpRounds, measurements);
  const readings = await interleave(rounds, measurements);
  const series = Object.entries<Trial>(named).map(([name, trial]) => {
    const own = readings[present.indexOf(trial)] ?? [];
    return [name, new Series(trial.label ?? trial.store, own, whyAbsent(trial.store))];
  });
  return Object.fromEntries(series) as Record<Name, Series>;
}
