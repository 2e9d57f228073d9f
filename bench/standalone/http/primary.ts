// node primary.js SETUP: the application's cluster primary, which the benchmark drives as harness/workers.ts says.
import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { serveRequests } from '../../harness/workers.js';

export type Command =
  /** Each file has the ids with which to warm one worker, as JSON. */
  { action: 'start'; warmingFiles: string[] } | { action: 'restart' } | { action: 'report' };

export interface ClusterStatus {
  port: number;
  pids: number[];
}

let port = 0;

const workers = (): Worker[] => Object.values(cluster.workers ?? {}) as Worker[];

async function fork(): Promise<Worker> {
  const worker = cluster.fork();
  [{ port }] = (await once(worker, 'listening')) as [AddressInfo];
  return worker;
}

async function startWarm(file: string): Promise<void> {
  const worker = await fork();
  worker.send(file);
  await once(worker, 'message');
}

/** As `pm2 reload` does: one at a time, and each goes only once its successor listens. */
async function restart(): Promise<void> {
  for (const old of workers()) {
    await fork();
    await once(old.disconnect(), 'exit');
  }
}

cluster.setupPrimary({
  exec: fileURLToPath(new URL('app.js', import.meta.url)),
  stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
});
cluster.on('exit', (worker) => worker.exitedAfterDisconnect || process.exit(1));

await serveRequests(async (command: Command): Promise<ClusterStatus> => {
  if (command.action === 'start') await Promise.all(command.warmingFiles.map(startWarm));
  if (command.action === 'restart') await restart();
  return { port, pids: [process.pid, ...workers().map((worker) => worker.process.pid as number)] };
});
