// npm run test:release [-- VITEST_ARGUMENT...]: holds the working tree to every released version.
//
// Each release is built from git history, once, into build/releases. The tests in test/release then run it
// beside the working tree, and each file's header gives its method. SEED=n picks other random choices.

import { build } from './lib/build.js';
import { inRoot, main, run } from './lib/project.js';
import { buildRelease, RELEASES } from './lib/releases.js';

await main(async () => {
  for (const release of RELEASES) await buildRelease(release);
  await build();
  run(
    process.execPath,
    [inRoot('node_modules/vitest/vitest.mjs'), 'run', '--mode=release', ...process.argv.slice(2)],
    'The tests against the released versions failed.',
  );
});
