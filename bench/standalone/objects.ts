// npm run bench -- objects [--documents DIR] [--released DIR] [--only TEXT]: gets and sets of what applications
// store, beside lmdb with shared structures and the released version. Each call builds its key, and shmcache's
// entries have a TTL. One process does all of it, so that its code has seen many shapes, as an application's has.
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { open as openLmdb } from 'lmdb';
import { ShmCache } from 'shmcache';
import type * as Releases from '../../scripts/lib/releases.js';
import { atLeast, atMost, compare, type Comparison, figureOf, type Measured } from '../harness/figures.js';
import { parseOrExit } from '../harness/flags.js';
import { inRoot } from '../harness/paths.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 11;
const ROUND_MS = 30;
const CALLS_PER_LOOK_AT_CLOCK = 50;
const OPTIONS = { ttl: 3_600_000 };
/** A prime, so that steps of it visit every key, out of order. */
const STRIDE = 7919;
const SET_TARGET = atLeast(1.5);
const BYTES_TARGET = atMost(1.3);

interface Workload {
  name: string;
  values(): unknown[];
  /** Times lmdb's rate. A workload without one has no other target either. */
  getTarget?: number;
}

interface Store {
  get(key: string): unknown;
  set(key: string, value: unknown): void;
  bytesOf(key: string): number;
}

const times = <T>(count: number, make: (id: number) => T): T[] =>
  Array.from({ length: count }, (_, id) => make(id));

const user = (id: number): object => ({
  id: 100_000 + id,
  name: `Customer ${id}`,
  email: `customer.${id}@example.com`,
  active: id % 7 !== 0,
  balance: id + 0.25,
  visits: id % 500,
  plan: id % 3 === 0 ? 'business' : 'free',
  referrer: null,
});

const row = (id: number): object => ({
  ...user(id),
  createdAt: new Date(1_700_000_000_000 + id * 1001),
  updatedAt: new Date(1_750_000_000_000 + id * 1003),
});

/** Each of 30 fields is there or not, so hardly two values share a shape. */
function sparseRecord(id: number): object {
  const present = Math.imul(id + 1, 0x9e3779b1);
  const fields = times(30, (field) => [`field${field}`, field % 2 ? id : `text ${id}`] as const);
  return Object.fromEntries(fields.filter((_, field) => (present >>> field) & 1));
}

const dictionary = (id: number): object =>
  Object.fromEntries(times(200, (item) => [`sku-${id * 200 + item}`, item] as const));

const WORKLOADS: Workload[] = [
  { name: 'object of 8 fields', values: () => times(10_000, user), getTarget: 2 },
  { name: 'the same with two Dates', values: () => times(10_000, row), getTarget: 1.6 },
  {
    name: '50 of those',
    values: () => times(200, (page) => times(50, (at) => row(page * 50 + at))),
    getTarget: 1.4,
  },
  { name: '30 optional fields', values: () => times(10_000, sparseRecord) },
  { name: 'dictionary of 200 keys', values: () => times(200, dictionary) },
];

/** Each `.jsonl.gz` file holds a value a line. */
function documentsIn(dir: string): Workload[] {
  const linesOf = (file: string): string[] =>
    gunzipSync(readFileSync(join(dir, file)))
      .toString()
      .trim()
      .split('\n');
  return readdirSync(dir)
    .filter((file) => file.endsWith('.jsonl.gz'))
    .map((file) => ({
      name: file,
      values: () => linesOf(file).map((line): unknown => JSON.parse(line)),
      getTarget: 1.2,
    }));
}

async function buildLatestRelease(): Promise<string> {
  // A relative path would not hold from build/bench.
  const releases = (await import(pathToFileURL(inRoot('scripts/lib/releases.js')).href)) as typeof Releases;
  const latest = releases.RELEASES.at(-1) as Releases.Release;
  await releases.buildRelease(latest);
  return inRoot(releases.releaseDirectory(latest));
}

async function loadRelease(dir: string): Promise<typeof ShmCache> {
  const { main } = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8')) as { main: string };
  return ((await import(pathToFileURL(resolve(dir, main)).href)) as { ShmCache: typeof ShmCache }).ShmCache;
}

function shmcacheStore(sandbox: Sandbox, version: typeof ShmCache): Store {
  const cache = version.open('objects', { dir: sandbox.makeDir() });
  sandbox.defer(() => cache.close());
  return {
    get: (key) => cache.get(key),
    set: (key, value) => cache.set(key, value, OPTIONS),
    bytesOf: (key) => cache.info(key)?.bytes ?? NaN,
  };
}

function lmdbStore(sandbox: Sandbox): Store {
  const db = openLmdb<unknown, string>({
    path: sandbox.makeDir(),
    noSync: true,
    useWritemap: true,
    noMemInit: true,
    overlappingSync: false,
    mapSize: 64 << 20,
    sharedStructuresKey: Symbol.for('structures'),
  });
  sandbox.defer(() => void db.close());
  return {
    get: (key) => db.get(key),
    set: (key, value) => void db.putSync(key, value),
    bytesOf: (key) => db.getBinary(key)?.length ?? NaN,
  };
}

function callsPerSecond(keys: number, call: (id: number) => void): number {
  const start = performance.now();
  let id = 0;
  for (let calls = CALLS_PER_LOOK_AT_CLOCK; ; calls += CALLS_PER_LOOK_AT_CLOCK) {
    for (let n = 0; n < CALLS_PER_LOOK_AT_CLOCK; n++) call((id = (id + STRIDE) % keys));
    const elapsedMs = performance.now() - start;
    if (elapsedMs >= ROUND_MS) return (calls * 1000) / elapsedMs;
  }
}

async function measure(
  sandbox: Sandbox,
  workload: Workload,
  released: typeof ShmCache,
): Promise<Comparison[]> {
  const values = workload.values();
  const ours = shmcacheStore(sandbox, ShmCache);
  const old = shmcacheStore(sandbox, released);
  const lmdb = lmdbStore(sandbox);
  for (const store of [ours, old, lmdb]) {
    values.forEach((value, id) => store.set(`item:${id}`, value));
    if (!values.every((value, id) => isDeepStrictEqual(store.get(`item:${id}`), value)))
      throw new Error('Wrong value');
  }
  const gets = (store: Store) => (): number =>
    callsPerSecond(values.length, (id) => {
      if (store.get(`item:${id}`) === undefined) throw new Error('A miss');
    });
  const sets = (store: Store) => (): number =>
    callsPerSecond(values.length, (id) => store.set(`item:${id}`, values[id]));
  const meanBytes = (label: string, store: Store): Measured =>
    figureOf(label, [
      values.reduce<number>((sum, _, id) => sum + store.bytesOf(`item:${id}`), 0) / values.length,
    ]);

  const bytes = [meanBytes('shmcache', ours), meanBytes('lmdb', lmdb)] as const;
  const [get, lmdbGet, oldGet] = await measureInRounds(ROUNDS, {
    shmcache: gets(ours),
    lmdb: gets(lmdb),
    released: gets(old),
  });
  const [set, oldSet] = await measureInRounds(ROUNDS, { shmcache: sets(ours), released: sets(old) });
  const { name, getTarget } = workload;
  const held = getTarget !== undefined;
  return [
    compare(`get: ${name}`, 'per second', get, lmdbGet as Measured, held ? atLeast(getTarget) : undefined),
    compare(`get: ${name}`, 'per second', get, oldGet as Measured),
    compare(`set: ${name}`, 'per second', set, oldSet as Measured, held ? SET_TARGET : undefined),
    compare(`bytes: ${name}`, 'entries', ...bytes, held ? BYTES_TARGET : undefined),
  ];
}

const text = { type: 'string' } as const;
const flags = parseOrExit(
  () => parseArgs({ options: { documents: text, released: text, only: text } }).values,
);
const released = await loadRelease(flags.released ?? (await buildLatestRelease()));
const workloads = [...WORKLOADS, ...(flags.documents === undefined ? [] : documentsIn(flags.documents))];
const comparisons: Comparison[] = [];
for (const workload of workloads.filter(({ name }) => name.includes(flags.only ?? ''))) {
  comparisons.push(...(await withSandbox((sandbox) => measure(sandbox, workload, released))));
}
console.log(`Node.js ${process.version}, medians of ${ROUNDS} rounds`);
printVerdicts(comparisons);
