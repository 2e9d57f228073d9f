// The application with one cache, running, and what it shares with the other two.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { pssWithoutSharedMemory } from '../../harness/memory.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { limitRedis, LOOPBACK, startRedis } from '../../harness/servers.js';
import { startWorker, type Worker } from '../../harness/workers.js';
import { drawOrder } from '../../suite/workload/order.js';
import type { AppSetup } from './app.js';
import type { BackendStatus } from './backend.js';
import { type CacheName, type CacheSetup, SEGMENT_NAME } from './caches.js';
import { type ContentName, CONTENTS } from './content.js';
import type { Options } from './options.js';
import type { ClusterStatus, Command } from './primary.js';
import { sendTraffic } from './traffic.js';

/** Enough to fill a cache that has room for half the keys. */
const WARMING_REQUESTS_PER_KEY = 4;
/** More than a run sends, so that the order does not repeat. */
const MEASURED_REQUESTS = 2_000_000;
/** Its id has as many digits as most. */
const TYPICAL_ID = 50_000;

const programOf = (name: string): string => fileURLToPath(new URL(`${name}.js`, import.meta.url));

export interface Site extends Options {
  content: ContentName;
  keys: number;
  backend: Worker<null, BackendStatus>;
  warmingFiles: string[];
  /** The ids that are asked for after warming, over and over. */
  order: Uint32Array;
}

export interface Sample {
  requestsPerSecond: number;
  p99Ns: number;
  backendCallsPerSecond: number;
  backendCallsPerRequest: number;
  pssBytes: number;
}

interface Provisioned {
  setup: CacheSetup;
  /** The memory that it takes outside the application's processes. */
  outsideBytes: () => number;
}

export async function prepareSite(sandbox: Sandbox, content: ContentName, options: Options): Promise<Site> {
  const { dataBytes, delayMs, workers } = options;
  const keys = Math.ceil(dataBytes / CONTENTS[content].source(TYPICAL_ID).length);
  const perWorker = Math.ceil((keys * WARMING_REQUESTS_PER_KEY) / workers);
  const draws = drawOrder({ keys, distribution: 'zipf' }, workers * perWorker + MEASURED_REQUESTS);
  const dir = sandbox.makeDir();
  const warmingFiles = Array.from({ length: workers }, (_, worker) => {
    const file = join(dir, `${worker}.json`);
    writeFileSync(file, JSON.stringify([...draws.subarray(worker * perWorker, (worker + 1) * perWorker)]));
    return file;
  });
  const args = [programOf('backend'), content, String(delayMs)];
  const backend = await startWorker<null, BackendStatus>(sandbox, 'The backend', process.execPath, args);
  return { ...options, content, keys, backend, warmingFiles, order: draws.subarray(workers * perWorker) };
}

const PROVISIONS: Record<CacheName, (sandbox: Sandbox, site: Site) => Provisioned | Promise<Provisioned>> = {
  async 'lru-cache'(sandbox, { content, cacheBytes, workers }) {
    const printed = await sandbox.output(process.execPath, [
      '--expose-gc',
      programOf('entry-bytes'),
      content,
    ]);
    const maxEntries = Math.ceil(cacheBytes / workers / Number(printed));
    return { setup: { name: 'lru-cache', maxEntries }, outsideBytes: () => 0 };
  },
  async Redis(sandbox, { cacheBytes }) {
    const port = await startRedis(sandbox, 'allkeys-lfu');
    const client = new Redis({ host: LOOPBACK, port });
    await limitRedis(client, cacheBytes);
    const pid = Number(/^process_id:(\d+)/m.exec(await client.info('server'))?.[1]);
    client.disconnect();
    return { setup: { name: 'Redis', port }, outsideBytes: () => pssWithoutSharedMemory(pid) };
  },
  shmcache(sandbox, { cacheBytes }) {
    const dir = sandbox.makeDir();
    ShmCache.create(SEGMENT_NAME, { dir, size: cacheBytes }).close();
    return { setup: { name: 'shmcache', dir }, outsideBytes: () => cacheBytes };
  },
};

export class Deployment {
  #position = 0;

  private constructor(
    private readonly site: Site,
    private readonly cache: Provisioned,
    private readonly primary: Worker<Command, ClusterStatus>,
    private readonly port: number,
  ) {}

  /** Resolves once its cache is warm. */
  static async start(sandbox: Sandbox, site: Site, name: CacheName): Promise<Deployment> {
    const cache = await PROVISIONS[name](sandbox, site);
    const { port: backendPort } = await site.backend(null);
    const setup: AppSetup = { content: site.content, cache: cache.setup, backendPort };
    const args = [programOf('primary'), JSON.stringify(setup)];
    const primary = await startWorker<Command, ClusterStatus>(sandbox, name, process.execPath, args);
    const { port } = await primary({ action: 'start', warmingFiles: site.warmingFiles });
    return new Deployment(site, cache, primary, port);
  }

  serve(durationMs: number): Promise<Sample> {
    return this.#measure(() => sleep(durationMs));
  }

  /** From the start of the restart, for `durationMs` or until it ends, whichever is later. */
  serveAcrossRestart(durationMs: number): Promise<Sample> {
    return this.#measure(() => Promise.all([this.primary({ action: 'restart' }), sleep(durationMs)]));
  }

  async #measure(during: () => Promise<unknown>): Promise<Sample> {
    const { backend, connections, order } = this.site;
    const nextId = (): number => order[this.#position++ % order.length] as number;
    const before = await backend(null);
    const { requests, seconds, p99Ns } = await sendTraffic({ port: this.port, connections, nextId }, during);
    const calls = (await backend(null)).calls - before.calls;
    const { pids } = await this.primary({ action: 'report' });
    return {
      requestsPerSecond: requests / seconds,
      p99Ns,
      backendCallsPerSecond: calls / seconds,
      backendCallsPerRequest: calls / requests,
      pssBytes: pids.reduce((sum, pid) => sum + pssWithoutSharedMemory(pid), this.cache.outsideBytes()),
    };
  }
}
