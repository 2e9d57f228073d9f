// npm run bench -- near-cache: gets through `nearCache`, beside lru-cache where it should gain and beside a plain get
// where it cannot. Keys are built for each call, and entries have a TTL.
//
// lru-cache has its default options, by which it reads the clock once and keeps that reading until a 1 ms timer
// fires. No timer fires within a round, so it reads the clock once a round. The near cache reads it on every hit.
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import { ShmCache } from 'shmcache';
import { seededRandom } from '../../test/support/random.js';
import { atMost, compare, type Comparison, type Target } from '../harness/figures.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';
import { serveRequests, startWorker } from '../harness/workers.js';

const ROUNDS = 31;
const BATCHES = 10;
const MAX = 1000;
const OPTIONS = { ttl: 3_600_000 };
const SEGMENT = 'near';
const AS_WRITER = '--as-writer';
const WRITER_KEYS = 10_000;
const STOP_KEY = 'stop';
const BESIDE_LRU = atMost(1.5);
const BESIDE_PLAIN = atMost(1.2);

type MakeValue = (id: number) => object | string;

interface Store {
  get(key: string): unknown;
}

const shortString = (id: number): string => `session of customer ${id}`;

const object = (id: number): object => ({
  id,
  name: `Customer ${id}`,
  email: `customer.${id}@example.com`,
  active: id % 7 !== 0,
  balance: id + 0.25,
  visits: id % 500,
  plan: 'business',
  referrer: null,
});

const row = (id: number): object => ({
  ...object(id),
  createdAt: new Date(1_700_000_000_000 + id),
  updatedAt: new Date(1_750_000_000_000 + id),
});

const VALUES: Record<string, MakeValue> = {
  'short strings': shortString,
  'rows with Dates': row,
  objects: object,
};

const keyOf = (id: number): string => `user:${id}`;
const random = seededRandom(1);

function fill(
  store: { set(key: string, value: object | string, options: typeof OPTIONS): unknown },
  keys: number,
  make: MakeValue,
): void {
  for (let id = 0; id < keys; id++) store.set(keyOf(id), make(id), OPTIONS);
}

function nsPerGet(store: Store, nextBatch: () => number[]): number {
  let ns = 0;
  for (let batch = 0; batch < BATCHES; batch++) ns += nsToGet(store, nextBatch());
  return ns / (BATCHES * MAX);
}

function nsToGet(store: Store, ids: number[]): number {
  const start = process.hrtime.bigint();
  for (const id of ids) if (store.get(keyOf(id)) === undefined) throw new Error('A get missed');
  return Number(process.hrtime.bigint() - start);
}

const uniformIds = (keys: number): number[] => Array.from({ length: MAX }, () => random(keys));

interface Work {
  name: string;
  make: MakeValue;
  /** Readies a batch, untimed, and gives the `MAX` ids to get in it. */
  nextBatch: () => number[];
  against: [label: string, store: Store];
  target?: Target;
}

async function measure(
  dir: string,
  { name, make, nextBatch, against: [label, rival], target }: Work,
): Promise<Comparison> {
  const near = ShmCache.attach(SEGMENT, { dir, nearCache: { max: MAX } });
  const [ours, ...others] = await measureInRounds(ROUNDS, {
    nearCache: () => nsPerGet(near, nextBatch),
    [label]: () => nsPerGet(rival, nextBatch),
  });
  if (!isDeepStrictEqual(near.get(keyOf(0)), make(0))) throw new Error('Wrong value');
  near.close();
  return compare(name, 'ns', ours, others[0] ?? ours, target);
}

/** Sets other keys as fast as it can, until the stop key appears. */
function writeUntilStopped(dir: string): null {
  const cache = ShmCache.attach(SEGMENT, { dir });
  while (!cache.has(STOP_KEY)) {
    for (let id = 0; id < WRITER_KEYS; id++) cache.set(`other:${id}`, shortString(id), OPTIONS);
  }
  cache.close();
  return null;
}

async function compareWithLru(sandbox: Sandbox, dir: string, plain: ShmCache): Promise<Comparison[]> {
  const lru = new LRUCache<string, object | string>({ max: MAX, ...OPTIONS });
  for (const store of [plain, lru]) fill(store, MAX, object);
  const work: Work = {
    name: '1,000 objects',
    make: object,
    nextBatch: () => uniformIds(MAX),
    against: ['lru-cache', lru],
  };
  const alone = await measure(dir, { ...work, target: BESIDE_LRU });

  const args = [fileURLToPath(import.meta.url), AS_WRITER];
  const writer = await startWorker<string, null>(sandbox, 'The writer', process.execPath, args);
  const writing = writer(dir);
  while (!plain.has(`other:${WRITER_KEYS - 1}`)) await Promise.race([writing, setTimeout(1)]);
  const name = '1,000 objects, beside a writer';
  const beside = [
    await measure(dir, { ...work, name }),
    await measure(dir, { ...work, name, against: ['plain get', plain] }),
  ];
  plain.set(STOP_KEY, true);
  await writing;
  return [alone, ...beside];
}

async function compareWithPlain(dir: string, plain: ShmCache): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const [values, make] of Object.entries(VALUES)) {
    const batches: Record<string, () => number[]> = {
      '1,000 keys': () => uniformIds(MAX),
      '2,000 keys': () => uniformIds(2 * MAX),
      '10,000 keys': () => uniformIds(10 * MAX),
      '1,000 keys, rewritten between gets': () => {
        fill(plain, MAX, make);
        return Array.from({ length: MAX }, (_, id) => id);
      },
    };
    fill(plain, 10 * MAX, make);
    for (const [keys, nextBatch] of Object.entries(batches)) {
      const name = `${values}, ${keys}`;
      comparisons.push(
        await measure(dir, { name, make, nextBatch, against: ['plain get', plain], target: BESIDE_PLAIN }),
      );
    }
  }
  return comparisons;
}

async function compareAll(sandbox: Sandbox): Promise<void> {
  const dir = sandbox.makeDir();
  const plain = ShmCache.open(SEGMENT, { dir });
  const comparisons = [
    ...(await compareWithLru(sandbox, dir, plain)),
    ...(await compareWithPlain(dir, plain)),
  ];
  plain.close();
  console.log(`Node.js ${process.version}, nearCache: { max: ${MAX} }, medians of ${ROUNDS} rounds`);
  printVerdicts(comparisons);
}

await (process.argv[2] === AS_WRITER ? serveRequests(writeUntilStopped) : withSandbox(compareAll));
