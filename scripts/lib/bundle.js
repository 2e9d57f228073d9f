// Joins the command line with oclif, Ink and React in dist/bundle, so that users need not install those. Each command
// is an entry point, and oclif's manifest lets it load only the one that was asked for.

import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { filesUnder } from './incremental.js';
import { inRoot, ROOT, ScriptError } from './project.js';

const DIRECTORY = 'dist/bundle';
const MANIFEST = 'oclif.manifest.json';
export const BUNDLED = [DIRECTORY, MANIFEST];

const WORKERS = ['dist/cli/stress/worker-main.js', 'dist/cli/stress/worker-thread.js'];

/**
 * These state the MIT licence and this notice in their sources, but ship no file with its terms.
 * @type {Record<string, string>}
 */
const MIT_WITHOUT_FILE = { 'yoga-layout': 'Copyright (c) Meta Platforms, Inc. and affiliates.' };

/** An ES module has no `require`, which the CommonJS packages need for Node's own modules. */
const DEFINE_REQUIRE =
  "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);";

/**
 * Builds the bundle from dist/cli and what it imports.
 * @returns {Promise<void>}
 */
export async function bundleCli() {
  for (const output of BUNDLED) rmSync(inRoot(output), { recursive: true, force: true });
  // Only now are its dependencies sure to be installed.
  const { build } = await import('esbuild');
  // All lie in one directory, where the workers are found from any chunk. package.json's `oclif` picks the commands.
  const started = [...filesUnder('dist/cli/commands'), ...WORKERS].filter((file) => file.endsWith('.js'));
  const { metafile } = await build({
    entryPoints: {
      'shmcache-launch': 'dist/cli/launch.js',
      ...Object.fromEntries(started.map((file) => [basename(file, '.js'), file])),
    },
    // packages/core/src/native/load-addon.ts knows the package by this name.
    chunkNames: 'shmcache-[hash]',
    absWorkingDir: ROOT,
    outdir: DIRECTORY,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    banner: { js: DEFINE_REQUIRE },
    // React's development build keeps a record of every render, so a monitor left open would grow for ever.
    define: { 'process.env.NODE_ENV': '"production"' },
    // Optional: oclif's for commands that are not compiled, and Ink's for debugging.
    external: ['typescript', 'react-devtools-core'],
    // Names stay, for the stack trace of SHMCACHE_DEBUG.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
  });
  writeFileSync(inRoot(DIRECTORY, 'LICENSES.txt'), licencesOf(Object.keys(metafile.inputs)));
  await writeManifest();
}

/**
 * @returns {Promise<void>}
 */
async function writeManifest() {
  const { Plugin } = await import('@oclif/core');
  const plugin = new Plugin({ root: ROOT, ignoreManifest: true, errorOnManifestCreate: true });
  await plugin.load();
  writeFileSync(inRoot(MANIFEST), JSON.stringify(plugin.manifest));
}

/**
 * @param {string[]} files
 * @returns {string}
 */
function licencesOf(files) {
  const packages = files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const notices = new Set(packages.map(noticeOf));
  return ['The files in this directory include these packages.\n', ...[...notices].sort()].join('\n');
}

/**
 * @param {string} directory
 * @returns {string}
 */
function noticeOf(directory) {
  /** @type {unknown} */
  const manifest = JSON.parse(readFileSync(inRoot(directory, 'package.json'), 'utf8'));
  const { name, version } = /** @type {{ name: string, version: string }} */ (manifest);
  return `--- ${name} ${version} ---\n\n${licenceOf(name, directory).trim()}\n`;
}

/**
 * @param {string} name
 * @param {string} directory
 * @returns {string}
 */
function licenceOf(name, directory) {
  const file = readdirSync(inRoot(directory)).find((each) => /^licen[cs]e/i.test(each));
  if (file !== undefined) return readFileSync(inRoot(directory, file), 'utf8');
  const copyright = MIT_WITHOUT_FILE[name];
  if (copyright === undefined) throw new ScriptError(`${name} would be bundled, but has no licence file.`);
  return readFileSync(inRoot('LICENSE'), 'utf8').replace(/^Copyright .*/m, copyright);
}
