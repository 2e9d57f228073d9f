// npm run test:package [-- VITEST_ARGUMENT...]: packs the working tree, and has test/install use it as users would.
//
// The tests install Jest, other runtimes and the package linters from the npm registry.

import { testTarball } from './lib/tarball.js';
import { main } from './lib/project.js';

await main(() => testTarball('package', 'The tests of the package failed.'));
