import { cpSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { filesUnder } from './incremental.js';
import { inRoot, run } from './project.js';

export const PACKAGES = ['core', 'cli', 'tui'];

/**
 * Builds dist/ from packages/.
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
  copyTypesForRequire();
}

/**
 * tsc neither removes the output of a deleted source, which would be packed, nor notices a deleted output.
 * @param {string} name
 * @returns {void}
 */
function reconcileOutputs(name) {
  const [sources, outputs] = [`packages/${name}/src`, `dist/${name}`];
  /** @type {(directory: string, file: string) => string} */
  const moduleOf = (directory, file) => relative(directory, file).replace(/(\.d)?\.[jt]sx?$/, '');
  const modules = filesUnder(sources)
    .filter((file) => /(?<!\.d)\.tsx?$/.test(file))
    .map((file) => moduleOf(sources, file));
  for (const file of filesUnder(outputs)) {
    if (/\.(js|d\.ts)$/.test(file) && !modules.includes(moduleOf(outputs, file))) rmSync(inRoot(file));
  }
  if (modules.some((module) => !existsSync(inRoot(outputs, `${module}.js`)))) {
    rmSync(inRoot(`${outputs}.tsbuildinfo`), { force: true });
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
