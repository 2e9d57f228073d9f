// npm run bench -- redis-tier: a warm RedisTier read beside pipelined ioredis, against a redis-server that
// this starts on loopback. Fails if the tier is under 10 times the fastest of them.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { RedisTier } from 'shmcache/redis';
import { atLeast, compare } from '../harness/figures.js';
import { measureInRounds } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { LOOPBACK, startRedis } from '../harness/servers.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 15;
const ROUND_MS = 100;
const DEPTH = 64;
const TARGET = atLeast(10);
const KEYS = Array.from({ length: 16 * DEPTH }, (_, index) => `user:${String(index).padStart(15, '0')}`);
const BATCHES = Array.from({ length: KEYS.length / DEPTH }, (_, n) => KEYS.slice(n * DEPTH, (n + 1) * DEPTH));
const VALUE = 'v'.repeat(100);

/** Reads every key once. */
type Pass = () => Promise<unknown>;

function check(value: unknown): void {
  if ((value as string | undefined)?.length !== VALUE.length) throw new Error('A read missed.');
}

async function readOneByOne(source: { get(key: string): Promise<unknown> }, keys: string[]): Promise<void> {
  for (const key of keys) check(await source.get(key));
}

function inFlight(client: Redis): Pass {
  const shares = Array.from({ length: DEPTH }, (_, share) => KEYS.filter((_key, n) => n % DEPTH === share));
  return () => Promise.all(shares.map((keys) => readOneByOne(client, keys)));
}

function inPipelines(client: Redis): Pass {
  return async () => {
    for (const batch of BATCHES) {
      const replies = await client.pipeline(batch.map((key) => ['get', key])).exec();
      for (const [, value] of replies ?? [[]]) check(value);
    }
  };
}

function readsPerSecond(pass: Pass): () => Promise<number> {
  return async () => {
    const startMs = performance.now();
    let reads = 0;
    for (; performance.now() - startMs < ROUND_MS; reads += KEYS.length) await pass();
    return (reads * 1000) / (performance.now() - startMs);
  };
}

await withSandbox(async (sandbox) => {
  const client = new Redis({ host: LOOPBACK, port: await startRedis(sandbox) });
  const autoClient = client.duplicate({ enableAutoPipelining: true });
  const tier = new RedisTier(ShmCache.open('bench', { dir: sandbox.makeDir() }), client);
  sandbox.defer(() => {
    tier.close();
    client.disconnect();
    autoClient.disconnect();
  });
  await client.mset(KEYS.flatMap((key) => [key, VALUE]));
  while (!tier.serving) await sleep(10);
  await readOneByOne(tier, KEYS);

  const [ours, ...others] = await measureInRounds(ROUNDS, {
    RedisTier: readsPerSecond(() => readOneByOne(tier, KEYS)),
    [`ioredis, ${DEPTH} in flight`]: readsPerSecond(inFlight(client)),
    [`ioredis, ${DEPTH} in flight, auto-pipelined`]: readsPerSecond(inFlight(autoClient)),
    [`ioredis, pipelines of ${DEPTH}`]: readsPerSecond(inPipelines(client)),
  });
  console.log(`${KEYS.length} keys of 20 bytes, strings of ${VALUE.length}; medians of ${ROUNDS} rounds`);
  printVerdicts(others.map((other) => compare('a warm RedisTier read', 'per second', ours, other, TARGET)));
});
