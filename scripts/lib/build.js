import { bundleCli, BUNDLED } from './bundle.js';
import { installDependencies } from './dependencies.js';
import { exclusively, whenChanged } from './incremental.js';
import { compileAddon } from './native.js';
import { compileTypeScript, PACKAGES } from './typescript.js';

const COMPILED = [
  ...PACKAGES.flatMap((name) => [`packages/${name}/dist`, `dist/${name}`, `dist/${name}.tsbuildinfo`]),
  'dist/module',
];

/**
 * Brings a checkout up to date: dependencies, dist/ and the addon. Quick and silent when it already is.
 * @param {{ checked?: boolean, werror?: boolean }} [options] Add the checked addon; fail on C++ warnings.
 * @returns {Promise<void>}
 */
export async function build({ checked = false, werror = false } = {}) {
  await buildTypeScript();
  const { unsupportedReason } = await import('../../dist/core/native/platform.js');
  await exclusively('build', async () => {
    // Installing from git must succeed even where the engine cannot run.
    if (unsupportedReason() === undefined) {
      await buildAddon('shmcache', werror);
      if (checked) await buildAddon('shmcache_checked', werror);
    }
    await buildBundle();
  });
}

/**
 * The part of `build` that needs no C++ compiler.
 * @returns {Promise<void>}
 */
export function buildTypeScript() {
  const sources = PACKAGES.flatMap((name) =>
    ['src', 'tsconfig.json', 'package.json'].map((part) => `packages/${name}/${part}`),
  );
  const inputs = [...sources, 'tsconfig.base.json', 'package.json', 'package-lock.json', 'scripts/lib'];
  return exclusively('build', () => {
    installDependencies();
    return whenChanged({ stamp: 'build/stamps/typescript', inputs, outputs: COMPILED }, compileTypeScript);
  });
}

/**
 * @returns {Promise<void>}
 */
function buildBundle() {
  const inputs = [...COMPILED, 'package.json', 'package-lock.json', 'scripts/lib'];
  return whenChanged({ stamp: 'build/stamps/bundle', inputs, outputs: BUNDLED }, bundleCli);
}

/**
 * @param {'shmcache' | 'shmcache_checked'} target
 * @param {boolean} werror
 * @returns {Promise<void>}
 */
function buildAddon(target, werror) {
  const step = {
    stamp: `build/stamps/${target}`,
    inputs: ['native', 'binding.gyp', 'node_modules/node-addon-api/package.json'],
    outputs: [`build/Release/${target}.node`],
    force: werror,
  };
  return whenChanged(step, () => compileAddon(target, { werror }));
}
