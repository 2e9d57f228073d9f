import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { fetchRuntime } from '../../scripts/lib/runtimes.js';
import { INSTALL_TIMEOUT_MS, Project, ROOT, TARBALL } from './project.js';

test.for([
  ['node-26', []],
  ['bun', ['--no-install']],
  ['deno', ['run', '--allow-all', '--cached-only']],
] as const)('%s shares a segment with this Node.js', { timeout: INSTALL_TIMEOUT_MS }, async ([id, flags]) => {
  const runtime = [await fetchRuntime(id), ...flags];
  const app = new Project();
  onTestFinished(() => app.remove());
  await app.install(['--ignore-scripts', TARBALL]);
  app.addFixture('runtime');
  for (const name of ['describe-value', 'every-value'])
    copyFileSync(join(ROOT, `test/support/${name}.js`), app.path(`${name}.mjs`));
  // No reports or update checks, and no cache in the user's home.
  const env = {
    DO_NOT_TRACK: '1',
    DENO_NO_UPDATE_CHECK: '1',
    HOME: app.outside(''),
    TMPDIR: app.outside(''),
  };

  await Promise.all([
    app.succeed([...runtime, 'peer.mjs', 'guest', 'host'], env),
    app.succeed(['node', 'peer.mjs', 'host', 'guest']),
  ]);
  const get = (key) =>
    app.succeed([...runtime, 'node_modules/shmcache/bin/shmcache.js', 'get', 'shared', key], env);
  expect([await get('atomic'), await get('locked'), await get('loads')].map(Number)).toEqual([
    40_000, 100, 1,
  ]);
});
