import { mkdirSync, rmSync } from 'node:fs';
import { inRoot, run } from './project.js';

/**
 * Packs the working tree into build/package, and runs the tests of a mode of vitest.config.ts.
 * @param {'package' | 'next'} mode
 * @param {string} failure
 * @returns {void}
 */
export function testTarball(mode, failure) {
  const destination = inRoot('build/package');
  rmSync(destination, { recursive: true, force: true });
  mkdirSync(destination, { recursive: true });
  run('npm', ['pack', '--loglevel=warn', `--pack-destination=${destination}`], 'Packing failed.');
  run(
    process.execPath,
    [inRoot('node_modules/vitest/vitest.mjs'), 'run', `--mode=${mode}`, ...process.argv.slice(2)],
    failure,
  );
}
