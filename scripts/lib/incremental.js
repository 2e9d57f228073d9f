import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inRoot, ROOT } from './project.js';
import { tryLock } from './try-lock.js';

const LOCK_RETRY_MS = 100;

/**
 * @typedef {object} Step
 * @property {string} stamp Where the last run is recorded.
 * @property {string[]} inputs Files and directories. Like all paths here, relative to the root.
 * @property {string[]} outputs Files and directories.
 * @property {boolean} [force]
 */

/**
 * Runs `action` unless the step's inputs and outputs are as its last successful run left them.
 * @param {Step} step
 * @param {() => void | Promise<void>} action
 * @returns {Promise<void>}
 */
export async function whenChanged({ stamp, inputs, outputs, force = false }, action) {
  const path = inRoot(stamp);
  // Taken first, so that a file edited during the run is built again by the next.
  const before = fingerprint(inputs);
  if (!force && existsSync(path) && readFileSync(path, 'utf8') === before + fingerprint(outputs)) return;
  rmSync(path, { force: true });
  await action();
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, before + fingerprint(outputs));
}

/**
 * The files at or under a path, which need not exist.
 * @param {string} path
 * @returns {string[]}
 */
export function filesUnder(path) {
  const stats = statSync(inRoot(path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  return readdirSync(inRoot(path)).flatMap((name) => filesUnder(join(path, name)));
}

/**
 * Runs `action` in one process of this checkout at a time, as both ends of a pipeline may want to build.
 * @param {string} purpose
 * @param {() => void | Promise<void>} action
 * @returns {Promise<void>}
 */
export async function exclusively(purpose, action) {
  const name = `shmcache-${purpose}-${digest(ROOT)}`;
  let unlock;
  while (!(unlock = await tryLock(name))) await sleep(LOCK_RETRY_MS);
  try {
    await action();
  } finally {
    unlock();
  }
}

/**
 * @param {string[]} paths
 * @returns {string}
 */
function fingerprint(paths) {
  const lines = paths.flatMap(filesUnder).map((file) => {
    const { size, mtimeMs } = statSync(inRoot(file));
    return `${file} ${size} ${mtimeMs}`;
  });
  return digest(lines.join('\n'));
}

/**
 * @param {string} text
 * @returns {string}
 */
function digest(text) {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
