// npm run release [-- PLATFORM...]: the tarball with every platform's binary. See CONTRIBUTING.md.
// With platforms named, it builds and checks only those, and makes no tarball.

import { copyFileSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from './lib/build.js';
import { inRoot, main, run, ScriptError } from './lib/project.js';
import { buildBinary, HOST, PLATFORMS } from './release/binaries.js';
import { crossCheck } from './release/cross-check.js';
import { RUNTIMES } from './release/runtimes.js';

/** Not the checkout's prebuilds/, from where a later `npm pack` would take binaries of an older commit. */
const STAGE = inRoot('build/cross/stage');
const PACKAGE = `${STAGE}/package`;

const { positionals: named } = parseArgs({ allowPositionals: true });

await main(async () => {
  const unknown = named.find((name) => !PLATFORMS.includes(name));
  if (unknown)
    throw new ScriptError(`There is no platform "${unknown}". Choose from: ${PLATFORMS.join(', ')}.`);
  await build();
  const { platformId } = await import('../dist/core/native/platform.js');
  if (platformId() !== HOST) throw new ScriptError('A release is built on Debian, on x64.');

  const tarball = stagePackage();
  for (const platform of named.length > 0 ? named : PLATFORMS) {
    const binary = await buildBinary(platform);
    mkdirSync(`${PACKAGE}/prebuilds/${platform}`, { recursive: true });
    copyFileSync(inRoot(binary), `${PACKAGE}/prebuilds/${platform}/shmcache.node`);
    const runtime = await RUNTIMES[platform]?.();
    if (runtime) await crossCheck(platform, runtime, PACKAGE);
    console.error(`${platform}: ${runtime ? 'built, and checked beside x64' : 'built, and not run'}`);
  }
  if (named.length > 0) return;
  const files = readdirSync(PACKAGE, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => `${entry.parentPath}/${entry.name}`.slice(STAGE.length + 1));
  const owner = ['--owner=0', '--group=0', '--numeric-owner'];
  run('tar', ['-czf', tarball, ...owner, '-C', STAGE, ...files.sort()], 'Packing failed.');
  console.log(basename(tarball));
});

/**
 * Unpacks what `npm pack` makes, less its binaries.
 * @returns {string} Where `npm pack` would have put its tarball.
 */
function stagePackage() {
  rmSync(STAGE, { recursive: true, force: true });
  mkdirSync(STAGE, { recursive: true });
  run('npm', ['pack', '--loglevel=error', `--pack-destination=${STAGE}`], 'npm pack failed.');
  const [name = ''] = readdirSync(STAGE);
  run('tar', ['-xzf', `${STAGE}/${name}`, '-C', STAGE, '--exclude=package/prebuilds'], 'Unpacking failed.');
  return inRoot(name);
}
