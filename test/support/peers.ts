import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';

const MAIN = new URL('peer-main.js', import.meta.url);

/**
 * Another process, or a worker thread, that ends with the running test. `run(fn, ...args)` calls
 * `fn({ cache, ShmCache, native, state, fs, sleep }, ...args)` there, so `fn` can use nothing from its own scope.
 */
export function startBarePeer({ thread = false } = {}) {
  const child = thread ? undefined : fork(MAIN, { serialization: 'advanced', execArgv: [] });
  const worker = thread ? new Worker(MAIN, { execArgv: [] }) : undefined;
  const port = (child ?? worker) as NodeJS.EventEmitter;
  const exited = once(port, 'exit');
  const pending = new Map();
  let lastId = 0;
  port.on('message', ({ id, value, error }) => {
    if (error) pending.get(id).reject(Object.assign(new Error(), error));
    else pending.get(id).resolve(value);
  });

  const kill = async () => {
    child?.kill('SIGKILL');
    await worker?.terminate();
    await exited;
  };
  onTestFinished(kill);

  const run = (fn, ...args) =>
    new Promise((resolve, reject) => {
      const message = { id: ++lastId, source: String(fn), args };
      pending.set(message.id, { resolve, reject });
      child?.send(message);
      worker?.postMessage(message);
    });
  return { run, kill, pid: child?.pid ?? process.pid };
}

/** A peer that has the segment `test` in `dir` open as `cache`. */
export async function startPeer(dir, { thread = false, ...options } = {}) {
  const peer = startBarePeer({ thread });
  await peer.run(
    (context, options) => {
      context.cache = context.ShmCache.open('test', options);
    },
    { dir, ...options },
  );
  return peer;
}

export function startPeers(count, dir, options = {}) {
  return Promise.all(Array.from({ length: count }, () => startPeer(dir, options)));
}
