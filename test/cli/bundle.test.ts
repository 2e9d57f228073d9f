import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BIN, runCli } from '../support/cli.js';
import { requireRoot } from '../support/requirements.js';
import { fixture } from './fixture.js';

const inRoot = (path: string) => resolve(BIN, '../..', path);
const PARTS = ['package.json', 'oclif.manifest.json', 'bin', 'dist/bundle', 'build/Release/shmcache.node'];

/** The bundle without the modules that it was made from, and with no node_modules to fall back on. */
function bundleAlone(dir: string) {
  // Not on /dev/shm, which may forbid running code.
  const root = mkdtempSync(`${tmpdir()}/shmcache-test-`);
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const part of PARTS) cpSync(inRoot(part), `${root}/${part}`, { recursive: true });
  const run = (words: string, uid?: number) => {
    const prelude = uid === undefined ? [] : ['--import', `data:text/javascript,process.setuid(${uid})`];
    return spawnSync(process.execPath, [...prelude, 'bin/shmcache.js', ...words.split(' ')], {
      cwd: root,
      env: { SHMCACHE_DIR: dir },
      encoding: 'utf8',
    });
  };
  return { root, run };
}

test('the bundle needs no other package, and writes nothing into its own', () => {
  const { cache, dir } = fixture();
  cache.set('日本', 'v');
  const { root, run } = bundleAlone(dir);
  const files = readdirSync(root, { recursive: true });
  expect(run('get test 日本')).toMatchObject({ status: 0, stdout: 'v', stderr: '' });
  expect(run('keys test --long').stdout).toContain('日本');
  expect(run('help get').stdout).toContain('EXAMPLES');
  expect(run('top test --once --interval 100ms').stdout).toContain('Healthy');
  expect(run('stress --workers 1 --threads 1 --duration 100ms --size 4MiB').status).toBe(0);
  expect(readdirSync(root, { recursive: true })).toEqual(files);
});

test('a uid with no name or home, who may only read, can dump and verify', (context) => {
  requireRoot(context);
  const { cache, dir } = fixture();
  cache.set('k', 'v');
  const { root, run } = bundleAlone(dir);
  for (const path of [root, dir, cache.path]) chmodSync(path, 0o755);
  const asStranger = (words: string) => run(words, 54321);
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

test("what oclif is lent of the environment does not reach a command's child", async () => {
  const { dir } = fixture();
  const env = { SHELL: undefined, HOME: undefined };
  const { stdout } = await runCli(['lock', 'test', 'job', '--', 'env'], { dir, env });
  expect(stdout).toContain('SHMCACHE_DIR=');
  expect(stdout).not.toMatch(/^(SHELL|HOME|SHMCACHE_DISABLE_THEME)=/m);
});

test("the bundle has only React's production build, and the licence of each package in it", () => {
  const files = readdirSync(inRoot('dist/bundle')).filter((file) => file.endsWith('.js'));
  const code = files.map((file) => readFileSync(inRoot(`dist/bundle/${file}`), 'utf8')).join();
  expect(code).toContain('react-reconciler.production.js');
  expect(code).not.toContain('.development.js');

  const licences = readFileSync(inRoot('dist/bundle/LICENSES.txt'), 'utf8');
  for (const name of ['@oclif/core', 'ink', 'react', 'yoga-layout', 'csv-parse']) {
    expect(licences).toMatch(
      new RegExp(`^--- ${name} [\\d.]+ ---\\n\\n(?:(?!^--- )[^])*Permission is hereby`, 'm'),
    );
  }
});
