import { existsSync, readFileSync } from 'node:fs';
import { inRoot, run } from './project.js';

/** @typedef {Record<string, { version?: string, optional?: boolean }>} LockedPackages */

/**
 * Installs what package-lock.json lists, unless it is there already.
 * @returns {void}
 */
export function installDependencies() {
  const installed = lockedPackages('node_modules/.package-lock.json');
  const complete = Object.entries(lockedPackages('package-lock.json')).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
  if (complete) return;
  console.error('Installing dependencies...');
  npmInstall(['--include=dev'], 'Installing the dependencies failed.');
}

/**
 * @param {string[]} args
 * @param {string} failure
 * @returns {void}
 */
export function npmInstall(args, failure) {
  // The npm that started this script passes its own flags on through the environment.
  const overrides = ['--global=false', '--dry-run=false', '--json=false', '--loglevel=warn'];
  run(
    'npm',
    ['install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund', ...overrides, ...args],
    failure,
  );
}

/**
 * @param {string} lockFile
 * @returns {LockedPackages}
 */
function lockedPackages(lockFile) {
  if (!existsSync(inRoot(lockFile))) return {};
  /** @type {unknown} */
  const lock = JSON.parse(readFileSync(inRoot(lockFile), 'utf8'));
  return /** @type {{ packages: LockedPackages }} */ (lock).packages;
}
