// npm run bench -- redis-tier: a warm RedisTier read beside pipelined ioredis, against a redis-server that
// this starts on loopback. Exits with 1 if the tier is under 10 times the fastest of them.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { RedisTier } from 'shmcache/redis';

const HOST = '127.0.0.1';
const ROUNDS = 15;
const ROUND_MS = 100;
const DEPTH = 64;
const TARGET_RATIO = 10;
const KEYS = Array.from({ length: 16 * DEPTH }, (_, index) => `user:${String(index).padStart(15, '0')}`);
const BATCHES = Array.from({ length: KEYS.length / DEPTH }, (_, n) => KEYS.slice(n * DEPTH, (n + 1) * DEPTH));
const VALUE = 'v'.repeat(100);

/** @typedef {() => Promise<unknown>} Pass Reads every key once. */

/** @returns {Promise<number>} */
async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return port;
}

/** @type {(value: unknown) => void} */
function check(value) {
  if (/** @type {string | undefined} */ (value)?.length !== VALUE.length) throw new Error('A read missed.');
}

/** @type {(source: { get(key: string): Promise<unknown> }, keys: string[]) => Promise<void>} */
async function readInTurn(source, keys) {
  for (const key of keys) check(await source.get(key));
}

/** @type {(client: Redis) => Pass} */
function inFlight(client) {
  const lanes = Array.from({ length: DEPTH }, (_, lane) => KEYS.filter((_key, n) => n % DEPTH === lane));
  return () => Promise.all(lanes.map((keys) => readInTurn(client, keys)));
}

/** @type {(client: Redis) => Pass} */
function inPipelines(client) {
  return async () => {
    for (const batch of BATCHES) {
      const replies = await client.pipeline(batch.map((key) => ['get', key])).exec();
      for (const [, value] of replies ?? [[]]) check(value);
    }
  };
}

/** @type {(pass: Pass) => Promise<number>} */
async function nsPerRead(pass) {
  const start = performance.now();
  let reads = 0;
  for (; performance.now() - start < ROUND_MS; reads += KEYS.length) await pass();
  return ((performance.now() - start) * 1e6) / reads;
}

/**
 * Takes turns, so that a change in the machine's load touches all alike.
 * @type {(passes: Record<string, Pass>) => Promise<{ name: string, ns: number }[]>}
 */
async function medians(passes) {
  const rows = Object.entries(passes).map(([name, pass]) => ({ name, pass, ns: Array(ROUNDS).fill(0) }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const row of rows) row.ns[round] = await nsPerRead(row.pass);
  }
  return rows.map(({ name, ns }) => ({ name, ns: ns.sort((a, b) => a - b)[ROUNDS >> 1] }));
}

/** @type {(tier: RedisTier, client: Redis, autoClient: Redis) => Promise<void>} */
async function compare(tier, client, autoClient) {
  await client.mset(KEYS.flatMap((key) => [key, VALUE]));
  while (!tier.serving) await sleep(10);
  await readInTurn(tier, KEYS);

  const rows = await medians({
    'RedisTier, warm': () => readInTurn(tier, KEYS),
    [`ioredis, ${DEPTH} in flight`]: inFlight(client),
    [`ioredis, ${DEPTH} in flight, auto-pipelined`]: inFlight(autoClient),
    [`ioredis, pipelines of ${DEPTH}`]: inPipelines(client),
  });
  const [tierNs = NaN, ...peerNs] = rows.map(({ ns }) => ns);
  console.log(`${KEYS.length} keys of 20 bytes, strings of ${VALUE.length}; medians of ${ROUNDS} rounds`);
  for (const { name, ns } of rows) {
    console.log(
      `${name.padEnd(40)}${ns.toFixed(0).padStart(7)} ns a read${(ns / tierNs).toFixed(1).padStart(7)}x`,
    );
  }
  const ratio = Math.min(...peerNs) / tierNs;
  console.log(`A warm read is ${ratio.toFixed(1)} times the fastest ioredis. The target is ${TARGET_RATIO}.`);
  process.exitCode = ratio >= TARGET_RATIO ? 0 : 1;
}

const port = await freePort();
const dir = mkdtempSync('/dev/shm/shmcache-bench-');
const server = spawn('redis-server', ['--bind', HOST, '--port', `${port}`, '--dir', dir, '--save', '']);
process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  server.kill();
  rmSync(dir, { recursive: true, force: true });
});
await new Promise((resolve, reject) => {
  server.stdout.on('data', (log) => /ready to accept/i.test(String(log)) && resolve(undefined));
  server.on('error', reject).on('exit', () => reject(new Error('redis-server did not start.')));
});

const client = new Redis({ host: HOST, port });
const tier = new RedisTier(ShmCache.open('bench', { dir }), client);
await compare(tier, client, client.duplicate({ enableAutoPipelining: true }));
process.exit();
