import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { filesUnder } from './incremental.js';
import { inRoot, run } from './project.js';

export const PACKAGES = ['core', 'cli', 'tui'];

/**
 * Compiles each workspace into its own dist/, and assembles those in the root's, which is what users install.
 * @returns {void}
 */
export function compileTypeScript() {
  console.error('Compiling TypeScript...');
  PACKAGES.forEach(reconcileOutputs);
  run(
    process.execPath,
    [inRoot('node_modules/typescript/bin/tsc'), '--build'],
    'Compiling TypeScript failed.',
  );
  PACKAGES.forEach(assemble);
  copyTypesForRequire();
}

/**
 * tsc neither removes the output of a deleted source, which would be packed, nor notices a deleted output.
 * @param {string} name
 * @returns {void}
 */
function reconcileOutputs(name) {
  const [sources, outputs] = [`packages/${name}/src`, `packages/${name}/dist`];
  /** @type {(directory: string, file: string) => string} */
  const moduleOf = (directory, file) => relative(directory, file).replace(/(\.d)?\.[jt]sx?$/, '');
  const modules = filesUnder(sources)
    .filter((file) => /(?<!\.d)\.tsx?$/.test(file))
    .map((file) => moduleOf(sources, file));
  for (const file of filesUnder(outputs)) {
    if (/\.(js|d\.ts)$/.test(file) && !modules.includes(moduleOf(outputs, file))) rmSync(inRoot(file));
  }
  if (modules.some((module) => !existsSync(inRoot(outputs, `${module}.js`)))) {
    rmSync(inRoot(`dist/${name}.tsbuildinfo`), { force: true });
  }
}

/**
 * The workspaces are not published, so in the root package `@shmcache/tui` becomes `#tui`, one of its `imports`.
 * @param {string} name
 * @returns {void}
 */
function assemble(name) {
  const [compiled, assembled] = [`packages/${name}/dist`, `dist/${name}`];
  for (const file of filesUnder(assembled)) {
    if (!existsSync(inRoot(compiled, relative(assembled, file)))) rmSync(inRoot(file));
  }
  for (const file of filesUnder(compiled)) {
    const target = inRoot(assembled, relative(compiled, file));
    const text = readFileSync(inRoot(file), 'utf8').replace(
      /(\bfrom |\bimport\()(['"])@shmcache\//g,
      '$1$2#',
    );
    if (existsSync(target) && readFileSync(target, 'utf8') === text) continue;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, text);
  }
}

/**
 * Node can require() the ES modules, but under `"module": "node16"` TypeScript refuses to. So `require` gets
 * the same declarations in a directory marked as CommonJS, while there is still one copy of the code.
 * @returns {void}
 */
function copyTypesForRequire() {
  const target = inRoot('dist/require-types');
  rmSync(target, { recursive: true, force: true });
  cpSync(inRoot('dist/core'), target, { recursive: true, filter: (path) => !path.endsWith('.js') });
  writeFileSync(`${target}/package.json`, '{ "type": "commonjs" }\n');
}
