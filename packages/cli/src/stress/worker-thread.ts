// The entry point of a worker thread.

import { parentPort, workerData } from 'node:worker_threads';
import { openLane } from './worker.js';
import type { Job } from './protocol.js';

const { job, lane } = workerData as { job: Job; lane: number };

parentPort?.on(
  'message',
  openLane(job, lane, (report) => parentPort?.postMessage(report)),
);
