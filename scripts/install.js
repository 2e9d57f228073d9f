// npm runs this in the installed package. It compiles only where the packed binary does not load.

import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { compileAddon } from './lib/native.js';
import { inRoot, isCheckout, main, ScriptError } from './lib/project.js';

await main(async () => {
  // A checkout is built by prepare.js.
  if (isCheckout()) return;
  const { platformId, unsupportedReason } = await import('../dist/core/native/platform.js');
  const reason = unsupportedReason();
  // Not a failure: an app that checks ShmCache.isSupported can run without its cache.
  if (reason !== undefined) return console.error(reason);
  if (loadFailure() === undefined) return;

  console.error(`shmcache has no binary that loads on this ${platformId()} system, so it builds one.`);
  compileAddon('shmcache');
  const failure = loadFailure();
  if (failure !== undefined) throw new ScriptError(failure);
});

/**
 * Tries in a child, since a binary for another system may crash the process that loads it.
 * @returns {string | undefined}
 */
function loadFailure() {
  const loader = JSON.stringify(pathToFileURL(inRoot('dist/core/native/load-addon.js')).href);
  const { status, stderr } = spawnSync(
    process.execPath,
    ['-e', `import(${loader}).then((m) => m.loadAddon())`],
    {
      env: { ...process.env, SHMCACHE_ADDON: '' },
      encoding: 'utf8',
    },
  );
  return status === 0 ? undefined : `The native engine does not load.\n${stderr}`;
}
