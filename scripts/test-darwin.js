// npm run test:darwin [-- VITEST ARGS]: the tests on the macOS back end, over a stand-in for Darwin's calls.

import { spawnSync } from 'node:child_process';
import { build } from './lib/build.js';
import { backEndSources, compileAll, objectOf, portableSources } from './lib/cross-compile.js';
import { whenChanged } from './lib/incremental.js';
import { inRoot, main, ROOT, run, ScriptError } from './lib/project.js';

const OUT = 'build/darwin-stand-in';
const STAND_IN = ['-Itest/darwin/include', '-Iscripts/release/macos/include', '-include', 'darwin.h'];
const LINKER_FLAGS = [
  ...['-shared', '-pthread', '-Wl,-z,nodelete', '-Wl,--version-script=native/os/linux/exports.map'],
  '-Wl,--wrap=fcntl,--wrap=flock,--wrap=confstr',
];
/** Each addon, with the sources that binding.gyp adds to it. */
const ADDONS = {
  shmcache: [],
  shmcache_checked: ['native/binding/checker_hooks.cc', 'native/engine/sync/checker.cc'],
};

await main(async () => {
  if (process.platform !== 'linux')
    throw new ScriptError('The stand-in needs Linux. On a Mac, run `npm test`.');
  await build({ checked: true });
  const step = {
    stamp: 'build/stamps/darwin-stand-in',
    inputs: [
      'native',
      'test/darwin',
      'scripts',
      ...Object.keys(ADDONS).map((name) => `build/Release/${name}.node`),
    ],
    outputs: [OUT],
  };
  await whenChanged(step, buildAddons);
  const vitest = [inRoot('node_modules/vitest/vitest.mjs'), 'run', '--mode=darwin', ...process.argv.slice(2)];
  const { status } = spawnSync(process.execPath, vitest, {
    cwd: ROOT,
    env: { ...process.env, SHMCACHE_TEST_DARWIN: inRoot(OUT), SHMCACHE_ADDON: inRoot(OUT, 'shmcache.node') },
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
});

/**
 * No header differs by kernel, so the engine and the binding are the objects that node-gyp has made.
 * @returns {Promise<void>}
 */
async function buildAddons() {
  console.error('Compiling the macOS back end over the stand-in...');
  const sources = [...backEndSources('darwin'), 'test/darwin/stand_in.cc'];
  const backEnd = await compileAll(['g++', ...STAND_IN], sources, OUT);
  for (const [name, ownSources] of Object.entries(ADDONS)) {
    const folder = `build/Release/obj.target/${name}`;
    const rest = [...portableSources(), ...ownSources].map((source) => objectOf(folder, source));
    run(
      'g++',
      [...LINKER_FLAGS, ...backEnd, ...rest, '-o', `${OUT}/${name}.node`],
      `Linking ${name} failed.`,
    );
  }
}
