// The house rules: includes and imports between folders run one way, and a workspace imports only what its
// manifest declares. docs/contributing/architecture.md gives the reason for each exception.

import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { filesUnder } from './incremental.js';
import { inRoot } from './project.js';
import { PACKAGES } from './typescript.js';

/**
 * Each root's folders and loose files, lowest first. A file may use its own layer and those before it.
 * @type {Record<string, string[]>}
 */
const LAYERS = {
  native: [
    'os',
    ...['fault.h', 'format', 'sync', 'eviction', 'table', 'repair', 'inspect', 'lifecycle', 'migration'].map(
      (name) => `engine/${name}`,
    ),
    'binding',
    'sources.gypi',
  ],
  'packages/core/src': [
    ...[
      'errors.ts',
      'types.ts',
      'format.ts',
      'options',
      'waiting',
      'native',
      'codec',
      'segment',
      'entries',
      'fetch',
      'locks',
    ],
    ...['inspect', 'cache.ts', 'dump', 'index.ts', 'adapters', 'testing'],
  ],
  'packages/tui/src': [
    'format',
    'sample',
    ...['draw', 'widgets', 'views', 'ui', 'terminal'].map((name) => `components/${name}`),
    'index.ts',
  ],
  'packages/cli/src': [
    ...['errors', 'output', 'input', 'process', 'segment', 'base', 'views', 'completion'],
    ...['restore', 'record', 'trace', 'replay', 'stress', 'commands', 'main.ts', 'launch.ts'],
  ],
};

/** @type {[from: string, to: string][]} */
const EXCEPTIONS = [
  ['native/engine/format', 'native/engine/sync/shared.h'],
  ['native/engine/sync/lock.cc', 'native/engine/repair/recovery.h'],
  ['native/engine/sync/lock.cc', 'native/engine/repair/sweep.h'],
  ['native/engine/eviction/eviction.cc', 'native/engine/table/table.h'],
  ['native/engine/eviction', 'native/engine/table/parts.h'],
  ['native/engine', 'native/engine/lifecycle/attachment.h'],
];

/** @typedef {Record<string, string>} Versions */
/** @typedef {{ dependencies?: Versions, peerDependencies?: Versions, imports?: Versions }} Manifest */

/** @type {(file: string, path: string) => boolean} */
const isWithin = (file, path) => file === path || file.startsWith(`${path}/`);

/** @type {(file: string) => string} */
const read = (file) => readFileSync(inRoot(file), 'utf8');

/**
 * One line for each breach.
 * @param {(file: string) => string} [sourceOf] Stands in for the disk, to show that the rules can fail.
 * @returns {string[]}
 */
export function layerProblems(sourceOf = read) {
  return [
    ...Object.entries(LAYERS).flatMap(([root, layers]) =>
      filesUnder(root).flatMap((file) => upwardUses(file, sourceOf(file), root, layers)),
    ),
    ...PACKAGES.flatMap((name) => manifestProblems(`packages/${name}`, sourceOf)),
  ];
}

/**
 * @param {string} file
 * @param {string} source
 * @param {string} root
 * @param {string[]} layers
 * @returns {string[]}
 */
function upwardUses(file, source, root, layers) {
  /** @type {(path: string) => number} */
  const layerOf = (path) => layers.findIndex((layer) => isWithin(relative(root, path), layer));
  if (layerOf(file) < 0) return [`${file} is in none of the layers of ${root}.`];
  return filesUsedBy(file, source)
    .filter((used) => layerOf(used) > layerOf(file))
    .filter((used) => !EXCEPTIONS.some(([from, to]) => isWithin(file, from) && used === to))
    .map((used) => `${file} uses ${used}, which lies above its layer.`);
}

/**
 * @param {string} file
 * @param {string} source
 * @returns {string[]}
 */
function filesUsedBy(file, source) {
  if (isWithin(file, 'native')) {
    return [...source.matchAll(/^#include "(.+)"/gm)].map(([, path = '']) => join('native', path));
  }
  return importsOf(source)
    .filter((specifier) => specifier.startsWith('.'))
    .map((specifier) => join(dirname(file), specifier).replace(/\.js$/, '.ts'));
}

/**
 * @param {string} source
 * @returns {string[]}
 */
function importsOf(source) {
  return ts.preProcessFile(source).importedFiles.map(({ fileName }) => fileName);
}

/**
 * Users install the root alone, so it must bring all that the library declares. What the command and the monitor
 * declare is bundled.
 * @param {string} workspace
 * @param {(file: string) => string} sourceOf
 * @returns {string[]}
 */
function manifestProblems(workspace, sourceOf) {
  /** @type {(directory: string) => Manifest} */
  const manifestIn = (directory) => {
    /** @type {unknown} */
    const manifest = JSON.parse(sourceOf(join(directory, 'package.json')));
    return /** @type {Manifest} */ (manifest);
  };
  /** @type {(manifest: Manifest) => Versions} */
  const declaredBy = (manifest) => ({ ...manifest.dependencies, ...manifest.peerDependencies });
  const root = manifestIn('');
  const declared = declaredBy(manifestIn(workspace));

  const problems = Object.entries(workspace === 'packages/core' ? declared : {})
    .filter(([name, range]) => !name.startsWith('@shmcache/') && declaredBy(root)[name] !== range)
    .map(([name, range]) => `package.json must declare ${name} ${range}, as ${workspace} does.`);
  for (const file of filesUnder(`${workspace}/src`)) {
    for (const used of filesUsedBy(file, sourceOf(file))) {
      if (!isWithin(used, workspace)) problems.push(`${file} must import ${used} by its workspace's name.`);
    }
    for (const specifier of importsOf(sourceOf(file))) {
      if (specifier.startsWith('.') || isBuiltin(specifier)) continue;
      const name = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
      const assembled = specifier.replace('@shmcache/', '#');
      if (!(name in declared)) problems.push(`${file} imports ${name}, which ${workspace} does not declare.`);
      else if (assembled !== specifier && root.imports?.[assembled] === undefined)
        problems.push(`${file} imports ${specifier}, so package.json needs ${assembled} in its imports.`);
    }
  }
  return problems;
}
