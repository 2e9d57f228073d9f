// npm run test:next [-- VITEST_ARGUMENT...]: packs the working tree, and has test/next build and serve an app with it.
//
// The tests install Next.js from the npm registry, in the version that test/install/fixtures/next pins.

import { main } from './lib/project.js';
import { testTarball } from './lib/tarball.js';

await main(() => testTarball('next', 'The tests in Next.js failed.'));
