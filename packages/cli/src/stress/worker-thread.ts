// The entry point of a worker thread.

import { parentPort, workerData } from 'node:worker_threads';
import type { Job } from './protocol.js';
import { startWorker } from './worker.js';

const { job, worker } = workerData as { job: Job; worker: number };

parentPort?.on(
  'message',
  startWorker(job, worker, (report) => parentPort?.postMessage(report)),
);
