// The entry point of a worker process. Its one argument is its job.

import { Worker } from 'node:worker_threads';
import { ShmCache } from '@shmcache/core';
import { INTERRUPTS } from '../process/interrupt.js';
import { type Job, laneCount, type Order, type Report } from './protocol.js';
import { openLane } from './worker.js';

const job = JSON.parse(process.argv[2] ?? '') as Job;
let lanesAtWork = laneCount(job);

function report(message: Report): void {
  // A failure to send means that the parent is gone, and `disconnect` follows.
  process.send?.(message, undefined, undefined, (error: Error | null) => {
    if (!error && message.type === 'done' && --lanesAtWork === 0) process.exit();
  });
}

function openThread(lane: number): (order: Order) => void {
  const thread = new Worker(new URL('./worker-thread.js', import.meta.url), { workerData: { job, lane } });
  thread.on('message', report);
  thread.on('error', ({ message }) => report({ type: 'failed', lane, code: undefined, message }));
  return (order) => thread.postMessage(order);
}

/** The parent never hangs up while it lives. Killed, it could not clean up, so its workers do. */
function endAsOrphan(): never {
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
process.on('disconnect', endAsOrphan);
if (!process.connected) endAsOrphan();

const lanes =
  job.threads > 0
    ? Array.from({ length: job.threads }, (_, lane) => openThread(lane))
    : [openLane(job, 0, report)];
process.on('message', (order: Order) => {
  if (order.type === 'parcel') lanes[order.lane]?.(order);
  else for (const lane of lanes) lane(order);
});
