// Runs the functions that peers.ts sends, in a process or a worker thread.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { seededRandom } from './random.js';

const { library, uid } = JSON.parse(process.argv[2]);
const { ShmCache } = await import(library ?? '../../dist/core/index.js');
const { native } = library ? {} : await import('../../dist/core/native/addon.js');
const require = createRequire(import.meta.url);
const context = {
  ShmCache,
  native,
  fs,
  sleep,
  require,
  seededRandom,
  state: {},
  warnings: [],
  cache: undefined,
};

if (uid !== undefined) {
  process.setgroups([]);
  process.setgid(uid);
  process.setuid(uid);
}

const port = parentPort ?? process;
const send = (message) => (parentPort ? parentPort.postMessage(message) : process.send(message));
const exit = () => process.exit();

async function answer({ id, source, args }) {
  try {
    send({ id, value: await (0, eval)(`(${source})`)(context, ...args) });
  } catch (error) {
    send({ id, error: { message: error.message, code: error.code, name: error.name } });
  }
}

function onMessage(message) {
  // Without its listeners, the channel no longer keeps the event loop alive.
  if (message === 'end') port.off('message', onMessage).off('disconnect', exit);
  else void answer(message);
}

process.removeAllListeners('warning').on('warning', ({ code }) => context.warnings.push(code));
port.on('message', onMessage).on('disconnect', exit);
