import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { INSTALL_TIMEOUT_MS, Project, ROOT, TARBALL } from './project.js';

/** Each example names its file in its first line. */
const EXAMPLES = [
  ...readFileSync(join(ROOT, 'docs/testing.md'), 'utf8').matchAll(/```js\n\/\/ (\S+)\n(.*?)```/gs),
];
const FILES = ['a', 'b', 'c'];

function projectWith(fixture: string | undefined, ...linked: string[]): () => Project {
  let app: Project;
  beforeAll(async () => {
    app = new Project();
    if (fixture) app.addFixture(fixture);
    await app.install(['--ignore-scripts', TARBALL]);
    for (const name of linked) symlinkSync(join(ROOT, 'node_modules', name), app.path('node_modules', name));
    app.addFixture('specs');
    for (const [, file, code] of EXAMPLES) app.write(file, code);
    mkdirSync(app.outside('tmp'));
  }, INSTALL_TIMEOUT_MS);
  afterAll(() => app.remove());
  return () => app;
}

/** Every runner here fails when it finds no test. */
async function expectToPass(app: Project, command: string[]): Promise<void> {
  const { status, stdout, stderr } = await app.execute(command, { TMPDIR: app.outside('tmp') });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout + stderr).not.toMatch(/did not exit|failed to exit|open handle|MaxListeners/);
}

/** Runs three files at once, each with the tests of isolation.cjs on the runner's own `hooks`. */
async function expectIsolation(app: Project, command: string[], extension: string, source: string) {
  const files = FILES.map((name) => `${name}.spec.${extension}`);
  for (const file of files) app.write(file, source);
  rmSync(app.path('directories.txt'), { force: true });
  await expectToPass(app, [...command, ...files]);

  const directories = new Set(readFileSync(app.path('directories.txt'), 'utf8').trim().split('\n'));
  expect(directories.size).toBe(files.length);
  await vi.waitFor(() => {
    expect([...directories].filter(existsSync)).toEqual([]);
    expect(readdirSync(app.outside('tmp')).filter((name) => name.startsWith('shmcache'))).toEqual([]);
  }, 10_000);
}

describe.each([29, 30])('Jest %i', { timeout: INSTALL_TIMEOUT_MS }, (major) => {
  const app = projectWith(`jest-${major}`, 'express-session');
  const jest = ['node_modules/.bin/jest', '--verbose=false'];

  test('needs no configuration', async () => {
    for (const name of ['describe-value.js', 'every-value.js']) app().addSupport(name);
    await expectToPass(app(), [...jest, 'values.spec.js']);
  });

  test("lets go of a test file's realm", async () => {
    app().write(
      'leak.spec.js',
      `const { ShmCache } = require('shmcache');
      test('', () => ShmCache.open('leak', { size: '1MiB' }).set('k', {}));`,
    );
    await expectToPass(app(), [...jest, '--detectLeaks', 'leak.spec.js']);
  });

  test('runs with ts-jest', () => expectToPass(app(), [...jest, '--preset=ts-jest', 'typed.spec.ts']));

  test("runs the docs' example", () =>
    expectToPass(app(), [...jest, 'jest.test.js', '--setupFilesAfterEnv=./jest.setup.js']));

  test.each(['--maxWorkers=3', '--detectOpenHandles'])('isolates with %s', (flag) =>
    expectIsolation(
      app(),
      [...jest, flag],
      'js',
      `const { useFakeTimers, useRealTimers, advanceTimersByTime: advance } = jest;
      require('./isolation.cjs')({ test, beforeEach, afterEach, useFakeTimers, useRealTimers, advance });`,
    ),
  );
});

describe('the other runners', { timeout: INSTALL_TIMEOUT_MS }, () => {
  const app = projectWith(undefined, 'vitest');
  const vitest = ['node', 'node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=3'];

  test("run the docs' examples", async () => {
    app().write('docs.config.mjs', `export default { test: { setupFiles: 'vitest.setup.mjs' } };`);
    await expectToPass(app(), [...vitest, '--config=docs.config.mjs', 'vitest.test.mjs']);
    await expectToPass(app(), ['node', '--test', 'node.test.mjs']);
  });

  test.each(['forks', 'threads'])('Vitest isolates with %s', (pool) =>
    expectIsolation(
      app(),
      [...vitest, `--pool=${pool}`],
      'mjs',
      `import { afterEach, beforeEach, test, vi } from 'vitest';
      import define from './isolation.cjs';
      const { useFakeTimers, useRealTimers, advanceTimersByTime: advance } = vi;
      define({ test, beforeEach, afterEach, useFakeTimers, useRealTimers, advance });`,
    ),
  );

  test('node:test isolates, with a clock that starts at 0', () =>
    expectIsolation(
      app(),
      ['node', '--test'],
      'cjs',
      `const { afterEach, beforeEach, mock, test } = require('node:test');
      require('./isolation.cjs')({
        test, beforeEach, afterEach,
        useFakeTimers: () => mock.timers.enable(),
        useRealTimers: () => mock.timers.reset(),
        advance: (ms) => mock.timers.tick(ms),
      });`,
    ));
});
