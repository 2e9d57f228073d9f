import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { run } from './project.js';

const FAILURE =
  'Compiling the native engine of shmcache failed. It needs Python 3, make and a C++20 compiler ' +
  '(Debian and Ubuntu: apt-get install python3 make g++; Alpine: apk add python3 make g++ linux-headers; ' +
  'macOS: xcode-select --install, for Xcode 15.3 or later).';

/**
 * Builds build/Release/<target>.node. Every target is configured, so that building one never undoes another.
 * @param {'shmcache' | 'shmcache_checked'} target
 * @param {{ werror?: boolean }} [options]
 * @returns {void}
 */
export function compileAddon(target, { werror = false } = {}) {
  console.error(`Compiling ${target}.node...`);
  nodeGyp(['configure', ...localHeaders(), '--', '-Dchecked=1', `-Dwerror=${werror ? 1 : 0}`]);
  nodeGyp(['build', `--jobs=${availableParallelism()}`, target]);
}

/**
 * @param {string[]} args
 * @returns {void}
 */
function nodeGyp(args) {
  // Package managers bring their own node-gyp, and name it to the scripts that they run.
  const bundled = process.env.npm_config_node_gyp;
  const quiet = ['--loglevel=error', ...args];
  if (bundled?.endsWith('.js')) run(process.execPath, [bundled, ...quiet], FAILURE);
  else run('node-gyp', quiet, FAILURE);
}

/**
 * Most installations of Node come with their headers, which saves node-gyp a download.
 * @returns {string[]}
 */
function localHeaders() {
  const prefix = resolve(process.execPath, '../..');
  const usable = !process.env.npm_config_nodedir && existsSync(`${prefix}/include/node/common.gypi`);
  return usable ? [`--nodedir=${prefix}`] : [];
}
