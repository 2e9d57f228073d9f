// node scripts/node-path.js MAJOR: prints the path of that Node.js, fetching it from npm the first time.
//
// These are not devDependencies: they fit one platform, and their `node` would shadow the real one in every
// npm script.

import { existsSync, writeFileSync } from 'node:fs';
import { npmInstall } from './lib/dependencies.js';
import { exclusively } from './lib/incremental.js';
import { inRoot, main, ScriptError } from './lib/project.js';

/** @type {Record<string, string>} */
const VERSIONS = { 20: '20.19.0', 24: '24.23.0' };

await main(async () => {
  const major = process.argv[2] ?? '';
  const version = VERSIONS[major];
  if (version === undefined) throw new ScriptError(`Name a Node.js: ${Object.keys(VERSIONS).join(' or ')}.`);
  console.log(process.versions.node.startsWith(`${major}.`) ? process.execPath : await fetchNode(version));
});

/**
 * @param {string} version
 * @returns {Promise<string>}
 */
async function fetchNode(version) {
  const name = `node-linux-${process.arch}`;
  const prefix = inRoot('node_modules/.cache', `node-${version}`);
  await exclusively(`node-${version}`, () => {
    if (existsSync(`${prefix}/complete`)) return;
    npmInstall([`--prefix=${prefix}`, `${name}@${version}`], `Fetching Node.js ${version} failed.`);
    writeFileSync(`${prefix}/complete`, '');
  });
  return `${prefix}/node_modules/${name}/bin/node`;
}
