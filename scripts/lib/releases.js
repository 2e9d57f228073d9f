// The released versions, each built from git history as its users got it.

import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { exclusively, whenChanged } from './incremental.js';
import { inRoot, ROOT, run, ScriptError } from './project.js';

/**
 * @typedef {object} Release
 * @property {string} version
 * @property {string} commit
 * @property {number} format Of the segments that it creates.
 */

/**
 * Add each release here. `npm run test:release` holds the working tree to all of them.
 * @type {Release[]}
 */
export const RELEASES = [{ version: '1.0.0', commit: '3622e07426074ff97a8571ee1fba0ad21a9dce62', format: 1 }];

const BUILT = ['dist', 'build/Release/shmcache.node', 'node_modules/.package-lock.json'];

/**
 * Relative to the root.
 * @type {(release: Release) => string}
 */
export const releaseDirectory = ({ commit }) => `build/releases/${commit.slice(0, 12)}`;

/**
 * Builds a release with its own scripts and locked dependencies, unless an earlier run has.
 * @param {Release} release
 * @returns {Promise<void>}
 */
export function buildRelease(release) {
  const directory = releaseDirectory(release);
  const step = {
    stamp: `build/stamps/release-${release.commit}`,
    inputs: [],
    outputs: BUILT.map((path) => `${directory}/${path}`),
  };
  return exclusively('releases', () =>
    whenChanged(step, () => {
      console.error(`Building release ${release.version} in ${directory}...`);
      unpack(release, inRoot(directory));
      compile(release, inRoot(directory));
    }),
  );
}

/**
 * @param {Release} release
 * @param {string} directory
 * @returns {void}
 */
function unpack({ version, commit }, directory) {
  if (!succeeds('git', ['cat-file', '-e', `${commit}^{commit}`])) {
    throw new ScriptError(
      `Release ${version} is built from commit ${commit.slice(0, 7)}, which git cannot find here. ` +
        'This needs a clone with its history: in a shallow one, run `git fetch --unshallow`.',
    );
  }
  const archive = `${directory}/source.tar`;
  const failure = `Unpacking release ${version} failed.`;
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  run('git', ['archive', `--output=${archive}`, commit], failure);
  run('tar', ['-xf', archive, '-C', directory], failure);
  rmSync(archive);
}

/**
 * @param {Release} release
 * @param {string} directory
 * @returns {void}
 */
function compile({ version }, directory) {
  const npm = ['npm', `--prefix=${directory}`, '--loglevel=warn'];
  const install = ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  const compiler = !process.env.CXX && succeeds('ccache', ['--version']) ? ['CXX=ccache c++'] : [];
  // With a base directory, ccache shares its results between checkouts.
  const variables = [...compiler, `CCACHE_BASEDIR=${directory}`];
  run('env', [...npm, ...install], `Installing the dependencies of release ${version} failed.`);
  run('env', [...variables, ...npm, 'run', 'build'], `Building release ${version} failed.`);
}

/**
 * @param {string} program
 * @param {string[]} args
 * @returns {boolean}
 */
function succeeds(program, args) {
  return spawnSync(program, args, { cwd: ROOT, stdio: 'ignore' }).status === 0;
}
