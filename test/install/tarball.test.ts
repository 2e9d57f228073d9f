import { copyFileSync, cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { platformId } from '../../dist/core/native/platform.js';
import { execute, INSTALL_TIMEOUT_MS, Project, ROOT, succeed, TARBALL } from './project.js';
import { expectTypes, testUsable } from './usable.js';

const PREBUILD = `prebuilds/${platformId()}/shmcache.node`;
const ROUND_TRIP = `const cache = ShmCache.open('trip', { size: '1MiB' }); cache.set('k', new Set([7])); console.log(cache.get('k'));`;
const OPEN = ['node', '-e', `const { ShmCache } = require('shmcache'); ${ROUND_TRIP}`];
const ROUND_TRIP_OUTPUT = 'Set(1) { 7 }\n';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => join('shmcache', path));

let app: Project;
let packedFiles: string[];

beforeAll(async () => {
  app = new Project();
  packedFiles = (await succeed(ROOT, ['tar', '-tf', TARBALL])).replaceAll(/^package\//gm, '').split('\n');
  await app.install(['--ignore-scripts', TARBALL], app.withoutCompiler());
}, INSTALL_TIMEOUT_MS);
afterAll(() => app.remove());

describe(
  'installed from the tarball, with no scripts and no compiler',
  { timeout: INSTALL_TIMEOUT_MS },
  () => {
    testUsable(() => app);

    test('holds the binary and the licence, and nothing of the workshop', () => {
      expect(packedFiles).toEqual(expect.arrayContaining([PREBUILD, 'LICENSE', 'binding.gyp']));
      expect(
        packedFiles.filter((file) => /^(build|packages|test|bench)\/|tsbuildinfo|checked\.node/.test(file)),
      ).toEqual([]);
    });

    test('brings at most 3 packages and 10 MB, and no @types/node', async () => {
      const { packages } = JSON.parse(readFileSync(app.path('package-lock.json'), 'utf8'));
      expect(Object.keys(packages)).toEqual(['', 'node_modules/node-addon-api', 'node_modules/shmcache']);
      expect(parseInt(await app.succeed(['du', '-sk', 'node_modules'])) * 1024).toBeLessThan(10e6);
    });

    test('the binary is not tuned to the machine that built it', () => {
      const makefile = readFileSync(join(ROOT, 'build/shmcache.target.mk'), 'utf8');
      expect(makefile).toContain('-O3');
      expect(makefile).not.toMatch(/-m(arch|cpu)=native|-mavx|-msse4|-mbmi/);
    });

    test.each([
      ['node16', 'node16', 'every.cts'],
      ['commonjs', 'node10', 'every.ts'],
      ['esnext', 'bundler', 'every.ts'],
    ])('every entry point has types under module %s, resolution %s', async (module, resolution, file) => {
      const imports = entryPoints
        .map((name, index) => `export * as entry${index} from '${name}';`)
        .join('\n');
      // The adapters' declarations name their frameworks, which this project does not have.
      await expectTypes(
        app,
        ['--module', module, '--moduleResolution', resolution, '--skipLibCheck'],
        [file],
        imports,
      );
    });

    test('import and require give the same classes, with no require() of an ES module', async () => {
      const script = `import('shmcache').then((esm) => console.log(esm.ShmCacheError === require('shmcache').ShmCacheError))`;
      expect(await app.succeed(['node', '--no-experimental-require-module', '-e', script])).toBe('true\n');
    });

    test('using the library loads nothing but the library', async () => {
      const script = `const { ShmCache } = require('shmcache'); ${ROUND_TRIP}
        console.error(Object.keys(require.cache).join('\\n'));`;
      const { stdout, stderr } = await app.execute(['node', '-e', script]);
      const loaded = stderr.trim().split('\n');
      expect(stdout).toBe(ROUND_TRIP_OUTPUT);
      expect(loaded).toContainEqual(expect.stringContaining('/shmcache/dist/core/index.js'));
      expect(loaded.filter((file) => !file.includes('/node_modules/shmcache/dist/core/'))).toEqual([]);
    });

    test('publint and attw find nothing', async () => {
      const linters = new Project();
      onTestFinished(() => linters.remove());
      linters.addFixture('linters');
      await linters.install(['--ignore-scripts']);
      await linters.succeed(['node_modules/.bin/publint', '--strict', TARBALL]);
      await linters.succeed(['node_modules/.bin/attw', '--no-definitely-typed', TARBALL]);
    });
  },
);

describe('the install script', () => {
  test('compiles nothing where the packed binary loads', async () => {
    await app.succeed(['npm', 'rebuild', 'shmcache'], app.withoutCompiler());
    expect(existsSync(app.path('node_modules/shmcache/build'))).toBe(false);
  });

  test(
    'builds from source where the packed binary does not fit',
    { timeout: INSTALL_TIMEOUT_MS },
    async () => {
      const other = new Project();
      onTestFinished(() => other.remove());
      await other.install(['--ignore-scripts', TARBALL]);
      writeFileSync(
        other.path('node_modules/shmcache', PREBUILD),
        'a binary for some other machine'.repeat(9),
      );

      const { stderr } = await other.execute(OPEN);
      expect(stderr).toContain("code: 'UNSUPPORTED'");
      expect(stderr).toMatch(new RegExp(`engine on ${platformId()}: .*(ELF|format).*npm rebuild shmcache`));

      const withoutCompiler = await other.execute(['npm', 'rebuild', 'shmcache'], other.withoutCompiler());
      expect(withoutCompiler.status).toBe(1);
      expect(withoutCompiler.stderr).toContain('It needs Python 3, make and a C++20 compiler');

      await other.succeed(['npm', 'rebuild', 'shmcache']);
      expect(await other.succeed(OPEN)).toBe(ROUND_TRIP_OUTPUT);
    },
  );
});

// The recipes in docs/bundling.md.
describe.each([
  ['esm', 'mjs'],
  ['cjs', 'cjs'],
])('bundled by esbuild as %s', (format, extension) => {
  async function bundle(outfile: string, ...flags: string[]) {
    app.write('app.js', `import { ShmCache } from 'shmcache'; ${ROUND_TRIP}`);
    const esbuild = join(ROOT, 'node_modules/.bin/esbuild');
    await app.succeed([
      esbuild,
      'app.js',
      '--bundle',
      '--platform=node',
      `--format=${format}`,
      `--outfile=${outfile}`,
      ...flags,
    ]);
    return outfile;
  }

  test('works with shmcache kept external', async () => {
    const output = await bundle(`out/app.${extension}`, '--external:shmcache');
    expect(await app.succeed(['node', output])).toBe(ROUND_TRIP_OUTPUT);
  });

  test('works without node_modules once SHMCACHE_ADDON names the binary, and says so until then', async () => {
    const output = await bundle(app.outside(`deploy/app.${extension}`));
    expect((await app.execute(['node', output])).stderr).toMatch(
      /keep shmcache external or set SHMCACHE_ADDON/,
    );

    const SHMCACHE_ADDON = app.outside('deploy/shmcache.node');
    copyFileSync(app.path('node_modules/shmcache', PREBUILD), SHMCACHE_ADDON);
    expect(await app.succeed(['node', output], { SHMCACHE_ADDON })).toBe(ROUND_TRIP_OUTPUT);
  });
});

test("the docs' command bundles everything, with the session adapter too", async () => {
  const page = readFileSync(join(ROOT, 'docs/bundling.md'), 'utf8');
  const [, recipe] = /## Ship the binary.*?```sh\n(.*?)```/s.exec(page)!;
  const shop = new Project();
  onTestFinished(() => shop.remove());
  await shop.install(['--ignore-scripts', TARBALL]);
  symlinkSync(join(ROOT, 'node_modules/express-session'), shop.path('node_modules/express-session'));
  shop.write(
    'app.js',
    `import session from 'express-session';
    import { ShmCache } from 'shmcache';
    import { ShmSessionStore } from 'shmcache/express-session';
    const store = new ShmSessionStore(ShmCache.open('sessions', { size: '1MiB' }));
    session({ store, secret: 'secret', resave: false, saveUninitialized: false });
    store.set('id', { user: 'Ada', cookie: {} }, () => store.get('id', (error, { user }) => console.log(user)));`,
  );
  const script = recipe
    .replace('esbuild', `'${ROOT}/node_modules/.bin/esbuild'`)
    .replace('linux-x64-glibc', platformId())
    .replace(/^SHMCACHE_ADDON/m, 'rm -r node_modules\n$&');
  expect(await shop.succeed(['sh', '-ec', script])).toBe('Ada\n');
});

test('a copy without the binary, as a file tracer leaves, names the remedy', async () => {
  const copy = app.outside('standalone/node_modules/shmcache');
  for (const part of ['package.json', 'dist/core'])
    cpSync(app.path('node_modules/shmcache', part), join(copy, part), { recursive: true });
  const { stderr } = await execute(app.outside('standalone'), OPEN, { SHMCACHE_DIR: app.outside('') });
  expect(stderr).toMatch(/there is no .*shmcache\.node.*Next\.js.*outputFileTracingIncludes/);
});

test('SHMCACHE_ADDON never falls back to another binary', async () => {
  const { status, stderr } = await app.execute(OPEN, { SHMCACHE_ADDON: 'missing.node' });
  expect(status).toBe(1);
  expect(stderr).toContain(`there is no ${app.path('missing.node')}. Point SHMCACHE_ADDON at`);
});
