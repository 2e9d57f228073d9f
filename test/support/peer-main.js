// Runs the functions that peers.ts sends, in a process or a worker thread.
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { ShmCache } from '../../dist/core/index.js';

import { native } from '../../dist/core/native/addon.js';

const port = parentPort ?? process;
const send = (message) => (parentPort ? parentPort.postMessage(message) : process.send(message));
const context = { ShmCache, native, fs, sleep, state: {}, cache: undefined };

port.on('message', async ({ id, source, args }) => {
  try {
    send({ id, value: await (0, eval)(`(${source})`)(context, ...args) });
  } catch (error) {
    send({ id, error: { message: error.message, code: error.code, name: error.name } });
  }
});
process.on('disconnect', () => process.exit());
