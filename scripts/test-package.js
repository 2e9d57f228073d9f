// npm run test:package [-- VITEST_ARGUMENT...]: packs the working tree, and has test/install use it as users would.
//
// The tests install Jest, other runtimes and the package linters from the npm registry.

import { mkdirSync, rmSync } from 'node:fs';
import { inRoot, main, run } from './lib/project.js';

await main(() => {
  const destination = inRoot('build/package');
  rmSync(destination, { recursive: true, force: true });
  mkdirSync(destination, { recursive: true });
  run('npm', ['pack', '--loglevel=warn', `--pack-destination=${destination}`], 'Packing failed.');
  run(
    process.execPath,
    [inRoot('node_modules/vitest/vitest.mjs'), 'run', '--mode=package', ...process.argv.slice(2)],
    'The tests of the package failed.',
  );
});
