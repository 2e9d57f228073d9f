// Compiles the addon's sources where node-gyp cannot: for another system, or with another back end.

import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { inRoot, ROOT, ScriptError } from './project.js';

/** What binding.gyp and node-gyp give a release build, with RTTI as on macOS. */
const FLAGS = [
  ...['-std=gnu++20', '-O3', '-fPIC', '-pthread', '-fno-omit-frame-pointer'],
  ...['-fvisibility=hidden', '-fvisibility-inlines-hidden', '-Wall', '-Wextra', '-Werror'],
  ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
  ...['-DNODE_GYP_MODULE_NAME=shmcache', '-iquote', 'native', '-isystem', 'node_modules/node-addon-api'],
];

/**
 * The engine and the binding.
 * @returns {string[]}
 */
export function portableSources() {
  const list = readFileSync(inRoot('native/sources.gypi'), 'utf8');
  return [...list.matchAll(/'(.+\.cc)'/g)].map(([, path]) => `native/${path}`);
}

/**
 * @param {'linux' | 'darwin'} kernel
 * @returns {string[]}
 */
export function backEndSources(kernel) {
  return ['native/os', `native/os/${kernel}`].flatMap((folder) =>
    readdirSync(inRoot(folder))
      .filter((name) => name.endsWith('.cc'))
      .map((name) => `${folder}/${name}`),
  );
}

/**
 * Where node-gyp, too, puts a source's object.
 * @type {(folder: string, source: string) => string}
 */
export const objectOf = (folder, source) => `${folder}/${source.replace(/\.cc$/, '.o')}`;

/**
 * @param {string[]} compiler A command and its own flags.
 * @param {string[]} sources Like all paths here, relative to the root.
 * @param {string} folder
 * @returns {Promise<string[]>} The objects.
 */
export async function compileAll([program = '', ...flags], sources, folder) {
  const queue = [...sources];
  const work = async () => {
    for (let source; (source = queue.shift()) !== undefined;) {
      const object = objectOf(folder, source);
      mkdirSync(dirname(inRoot(object)), { recursive: true });
      try {
        await promisify(execFile)(program, [...flags, ...FLAGS, '-c', source, '-o', object], { cwd: ROOT });
      } catch (error) {
        queue.length = 0;
        throw new ScriptError(`Compiling ${source} failed. ${/** @type {Error} */ (error).message}`);
      }
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return sources.map((source) => objectOf(folder, source));
}
