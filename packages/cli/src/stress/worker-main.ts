// The entry point of a worker process. Its one argument is its job.

import { Worker as Thread } from 'node:worker_threads';
import { ShmCache } from '@shmcache/core';
import { INTERRUPTS } from '../process/interrupt.js';
import { type Job, type PoolMessage, type WorkerMessage, workersPerProcess } from './protocol.js';
import { startWorker } from './worker.js';

const job = JSON.parse(process.argv[2] ?? '') as Job;
let runningWorkers = workersPerProcess(job);

function report(message: WorkerMessage): void {
  // A failure to send means that the parent is gone, and `disconnect` follows.
  process.send?.(message, undefined, undefined, (error: Error | null) => {
    if (!error && message.type === 'done' && --runningWorkers === 0) process.exit();
  });
}

function startThread(worker: number): (message: PoolMessage) => void {
  const thread = new Thread(new URL('./worker-thread.js', import.meta.url), { workerData: { job, worker } });
  thread.on('message', report);
  thread.on('error', ({ message }) => report({ type: 'failed', worker, code: undefined, message }));
  return (message) => thread.postMessage(message);
}

/** The parent never disconnects while it lives. Killed, it could not clean up, so its workers do. */
function exitAsOrphan(): never {
  const { name, dir, temporary } = job.segment;
  try {
    if (temporary) ShmCache.destroy(name, { dir });
  } finally {
    process.exit(1);
  }
}

process.title = `shmcache stress ${job.serial + 1}`;
// A terminal signals the whole process group. The parent then collects the last tallies, and stops us.
for (const signal of INTERRUPTS) process.on(signal, () => {});
process.on('disconnect', exitAsOrphan);
if (!process.connected) exitAsOrphan();

const workers =
  job.threads > 0
    ? Array.from({ length: job.threads }, (_, worker) => startThread(worker))
    : [startWorker(job, 0, report)];
process.on('message', (message: PoolMessage) => {
  if (message.type === 'chunk') workers[message.worker]?.(message);
  else for (const send of workers) send(message);
});
