// Locks between processes, which the kernel frees however their holder ends. Node has no call for that.

import { closeSync, constants, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** From <fcntl.h> on macOS and the BSDs: takes flock's lock as the file is opened. */
const O_EXLOCK = 0x20;

/** @typedef {() => void} Unlock */

/**
 * @param {string} name
 * @returns {Promise<Unlock | undefined>} Undefined while another holds it.
 */
export async function tryLock(name) {
  if (process.platform === 'linux') return await tryListen(`\0${name}`);
  if (process.platform === 'win32') return await tryListen(`\\\\.\\pipe\\${name}`);
  return tryOpenLocked(join(tmpdir(), `${name}.lock`));
}

/**
 * @param {string} address An abstract socket or a named pipe: neither outlives its listener.
 * @returns {Promise<Unlock | undefined>}
 */
function tryListen(address) {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', (error) => {
      if ('code' in error && error.code === 'EADDRINUSE') resolve(undefined);
      else reject(error);
    });
    server.listen(address, () => resolve(() => void server.close()));
  });
}

/**
 * @param {string} path
 * @returns {Unlock | undefined}
 */
function tryOpenLocked(path) {
  try {
    const descriptor = openSync(path, constants.O_CREAT | constants.O_RDWR | constants.O_NONBLOCK | O_EXLOCK);
    return () => closeSync(descriptor);
  } catch (error) {
    if (/** @type {NodeJS.ErrnoException} */ (error).code === 'EAGAIN') return undefined;
    throw error;
  }
}
