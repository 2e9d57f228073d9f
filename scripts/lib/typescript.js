import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { filesUnder } from './incremental.js';
import { inRoot, run } from './project.js';

/** @typedef {import('./library.js').Files} Files */

export const PACKAGES = ['core', 'cli', 'tui'];

/**
 * Compiles each workspace into its own dist/, and assembles those in the root's.
 * @returns {Promise<void>}
 */
export async function compileTypeScript() {
  console.error('Compiling TypeScript...');
  PACKAGES.forEach(reconcileOutputs);
  run(
    process.execPath,
    [inRoot('node_modules/typescript/bin/tsc'), '--build'],
    'Compiling TypeScript failed.',
  );
  // Only now are its dependencies sure to be installed.
  const { commonJsLibrary, moduleLibrary } = await import('./library.js');
  const library = readCompiled('core');
  fill('dist/core', await commonJsLibrary(library));
  fill('dist/module', moduleLibrary(library));
  for (const name of ['cli', 'tui']) fill(`dist/${name}`, readCompiled(name));
}

/**
 * tsc neither removes the output of a deleted source, which would be packed, nor notices a deleted output.
 * @param {string} name
 * @returns {void}
 */
function reconcileOutputs(name) {
  const [sources, outputs] = [`packages/${name}/src`, `packages/${name}/dist`];
  const expected = filesUnder(sources)
    .filter((file) => /(?<!\.d)\.c?tsx?$/.test(file))
    .map((file) => file.replace(sources, outputs))
    .flatMap((file) => [file.replace(/\.(c?)tsx?$/, '.$1js'), file.replace(/\.(c?)tsx?$/, '.d.$1ts')]);
  for (const file of filesUnder(outputs)) if (!expected.includes(file)) rmSync(inRoot(file));
  if (expected.some((file) => !existsSync(inRoot(file)))) {
    rmSync(inRoot(`dist/${name}.tsbuildinfo`), { force: true });
  }
}

/**
 * The workspaces are not published, so in the root package `@shmcache/tui` becomes `#tui`, one of its `imports`.
 * @param {string} name
 * @returns {Files}
 */
function readCompiled(name) {
  const directory = `packages/${name}/dist`;
  return new Map(
    filesUnder(directory).map((file) => [
      relative(directory, file),
      readFileSync(inRoot(file), 'utf8').replace(/(\bfrom |\bimport\()(['"])@shmcache\//g, '$1$2#'),
    ]),
  );
}

/**
 * Makes a directory hold just these files, and leaves alone those that are right already.
 * @param {string} directory
 * @param {Files} files
 * @returns {void}
 */
function fill(directory, files) {
  for (const file of filesUnder(directory)) if (!files.has(relative(directory, file))) rmSync(inRoot(file));
  for (const [path, text] of files) {
    const target = inRoot(directory, path);
    if (existsSync(target) && readFileSync(target, 'utf8') === text) continue;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, text);
  }
}
