// The entry point of a worker thread.

import { parentPort, workerData } from 'node:worker_threads';
import type { Job } from './protocol.js';
import { openLane } from './worker.js';

const { job, lane } = workerData as { job: Job; lane: number };

parentPort?.on(
  'message',
  openLane(job, lane, (report) => parentPort?.postMessage(report)),
);
