import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BIN } from '../support/cli.js';
import { requireRoot } from '../support/requirements.js';
import { fixture } from './fixture.js';

const inRoot = (path: string) => resolve(BIN, '../..', path);

/** The bundle without the modules that it was made from, and with no node_modules to fall back on. */
function bundleAlone(dir: string) {
  // Not on /dev/shm, which may forbid running code.
  const root = mkdtempSync(`${tmpdir()}/shmcache-test-`);
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const part of ['dist/bundle', 'dist/cli/launch.cjs', 'build/Release/shmcache.node']) {
    cpSync(inRoot(part), `${root}/${part}`, { recursive: true });
  }
  const env = { SHMCACHE_DIR: dir, SHMCACHE_ADDON: `${root}/build/Release/shmcache.node` };
  const run = (words: string, prelude = '') => {
    const program = `${prelude}; require('./dist/cli/launch.cjs').launch(process.argv.slice(1))`;
    return spawnSync(process.execPath, ['-e', program, ...words.split(' ')], {
      cwd: root,
      env,
      encoding: 'utf8',
    });
  };
  return { root, run };
}

test('a code cache that this Node.js cannot use is replaced, once', () => {
  const { cache, dir } = fixture();
  cache.set('k', 'v');
  const { root, run } = bundleAlone(dir);
  const codeCache = `${root}/dist/bundle/shmcache.v8cache`;
  writeFileSync(codeCache, 'from another version');
  expect(run('get test k')).toMatchObject({ status: 0, stdout: 'v', stderr: '' });
  const { size, ino } = statSync(codeCache);
  expect(size).toBeGreaterThan(10_000);
  expect(run('help get').stdout).toContain('EXAMPLES');
  expect(statSync(codeCache).ino).toBe(ino);
});

test('a uid with no name or home, who may only read, can dump and verify', (context) => {
  requireRoot(context);
  const { cache, dir } = fixture();
  cache.set('k', 'v');
  const { root, run } = bundleAlone(dir);
  for (const path of [root, dir, cache.path]) chmodSync(path, 0o755);
  const asStranger = (words: string) => run(words, 'process.setuid(54321)');
  expect(asStranger('dump test')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('"value":"v"'),
  });
  expect(asStranger('verify test').status).toBe(0);
  expect(asStranger('set test k w --owner 0')).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('permission'),
  });
});
