// npm run bench -- redis-tier: a warm RedisTier read beside pipelined ioredis, against a redis-server that
// this starts on loopback, on the suite's keys and values. Fails if the tier is under 10 times the fastest of them.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { RedisTier } from 'shmcache/redis';
import { atLeast, compare } from '../harness/figures.js';
import { formatCount } from '../harness/format.js';
import { measureInRounds, nsPerOperation } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { LOOPBACK, startRedis } from '../harness/servers.js';
import { printVerdicts } from '../harness/table.js';
import { APPLICATION_DATASET } from '../suite/rows/row.js';
import { keyOf, rebuildKey, VALUES } from '../suite/workload/data.js';
import { drawOrder } from '../suite/workload/order.js';

const ROUNDS = 15;
const ROUND_MS = 100;
const DEPTH = 64;
const READS_PER_PASS = 16 * DEPTH;
const TARGET = atLeast(10);
const KEYS = Array.from({ length: APPLICATION_DATASET.keys }, (_, id) => keyOf(id));
const ORDER = drawOrder(APPLICATION_DATASET);

interface Source {
  get(key: string): Promise<unknown>;
}

let position = 0;

/** On the clock, as is the check. */
function nextKey(): string {
  return rebuildKey(KEYS[ORDER[position++ % ORDER.length] as number] as string);
}

function check(value: unknown): void {
  if ((value as string | undefined)?.length !== VALUES.string.bytes) throw new Error('A read missed.');
}

async function readOneByOne(source: Source, reads: number): Promise<void> {
  for (let read = 0; read < reads; read++) check(await source.get(nextKey()));
}

function readInFlight(client: Redis): Promise<unknown> {
  return Promise.all(Array.from({ length: DEPTH }, () => readOneByOne(client, READS_PER_PASS / DEPTH)));
}

async function readInPipelines(client: Redis): Promise<void> {
  for (let read = 0; read < READS_PER_PASS; read += DEPTH) {
    const pipeline = client.pipeline();
    while (pipeline.length < DEPTH) pipeline.get(nextKey());
    for (const [, value] of (await pipeline.exec()) ?? [[]]) check(value);
  }
}

async function forEveryKey(call: (key: string) => Promise<unknown>): Promise<void> {
  for (let start = 0; start < KEYS.length; start += READS_PER_PASS)
    await Promise.all(KEYS.slice(start, start + READS_PER_PASS).map(call));
}

function readsPerSecond(pass: () => Promise<unknown>): () => Promise<number> {
  return async () => 1e9 / (await nsPerOperation(READS_PER_PASS, ROUND_MS, pass));
}

await withSandbox(async (sandbox) => {
  const client = new Redis({ host: LOOPBACK, port: await startRedis(sandbox) });
  const autoClient = client.duplicate({ enableAutoPipelining: true });
  const { ttlMs = 0 } = APPLICATION_DATASET;
  await forEveryKey((key) => autoClient.set(key, VALUES.string.make(key) as string, 'PX', ttlMs));
  const cache = ShmCache.open('bench', { dir: sandbox.makeDir(), size: '64MiB' });
  const tier = new RedisTier(cache, client, { maxLocalTtl: ttlMs });
  sandbox.defer(() => {
    tier.close();
    client.disconnect();
    autoClient.disconnect();
  });
  while (!tier.serving) await sleep(10);
  await forEveryKey((key) => tier.get(key));
  if (cache.stats().entries < KEYS.length) throw new Error('The tier does not hold every key.');

  const [ours, ...others] = await measureInRounds(ROUNDS, {
    RedisTier: readsPerSecond(() => readOneByOne(tier, READS_PER_PASS)),
    [`ioredis, ${DEPTH} in flight`]: readsPerSecond(() => readInFlight(client)),
    [`ioredis, ${DEPTH} in flight, auto-pipelined`]: readsPerSecond(() => readInFlight(autoClient)),
    [`ioredis, pipelines of ${DEPTH}`]: readsPerSecond(() => readInPipelines(client)),
  });
  console.log(
    `${formatCount(KEYS.length)} keys, built for each call, with a TTL; medians of ${ROUNDS} rounds`,
  );
  printVerdicts(others.map((other) => compare('a warm RedisTier read', 'per second', ours, other, TARGET)));
});
