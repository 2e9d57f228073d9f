// Which entries and which segment the default handlers take, in real processes of apps that are only a directory.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { projectPath } from './support/processes.js';

let builds = 0;

function build(app: string): void {
  const file = join(app, '.next/BUILD_ID');
  writeFileSync(file, 'same');
  utimesSync(file, ++builds, builds);
}

function makeApp(name: string): string {
  const app = tempDir();
  mkdirSync(join(app, '.next'));
  writeFileSync(join(app, 'package.json'), JSON.stringify({ name }));
  build(app);
  return app;
}

/** Starts a worker that prints what both handlers hold, and then stores `text` in them. */
function serve(app: string, SHMCACHE_DIR: string, text: string, { before = '', env = {} } = {}): string {
  const script = `
    import Handler from 'shmcache/next';
    import useCache from 'shmcache/next/use-cache';
    import { writeFileSync } from 'node:fs';
    process.chdir(${JSON.stringify(app)});
    ${before}
    const handler = new Handler({ serverDistDir: process.cwd() + '/.next/server' });
    console.log((await handler.get('/'))?.value.html, (await useCache.get('key'))?.tags[0]);
    await handler.set('/', { kind: 'APP_PAGE', html: '${text}' });
    const times = { stale: 0, timestamp: Date.now(), expire: 600, revalidate: 600 };
    await useCache.set('key', Promise.resolve({ value: new Blob([]).stream(), tags: ['${text}'], ...times }));`;
  return execFileSync(process.execPath, ['--no-warnings', '--input-type=module', '-e', script], {
    cwd: projectPath(''),
    env: { ...process.env, SHMCACHE_DIR, ...env },
    encoding: 'utf8',
  }).trim();
}

const NOTHING = 'undefined undefined';

test('workers of one build share their entries, and the next build gets none', () => {
  const [app, dir] = [makeApp('shop'), tempDir()];
  expect([serve(app, dir, 'first'), serve(app, dir, 'second')]).toEqual([NOTHING, 'first first']);
  build(app);
  expect(serve(app, dir, 'third')).toBe(NOTHING);
});

test('a worker that started before the build in its directory gives that build nothing', () => {
  const [app, dir] = [makeApp('shop'), tempDir()];
  serve(app, dir, 'old', { before: "writeFileSync('.next/BUILD_ID', 'new');" });
  expect(serve(app, dir, 'new')).toBe(NOTHING);
});

test('each package name has its segment, and apps of one name still share no entry', () => {
  const dir = tempDir();
  for (const name of ['@acme/shop', '@acme/shop', 'blog'])
    expect(serve(makeApp(name), dir, 'mine')).toBe(NOTHING);
  expect(readdirSync(dir).sort()).toEqual(['next-acme-shop.shmcache', 'next-blog.shmcache']);
});

test.each([{ NEXT_PHASE: 'phase-production-build' }, { __NEXT_DEV_SERVER: '1' }, { SHMCACHE_ADDON: 'none' }])(
  'no segment is made with %j',
  (env) => {
    const dir = tempDir();
    expect(serve(makeApp('shop'), dir, 'page', { env })).toBe(NOTHING);
    expect(readdirSync(dir)).toEqual([]);
  },
);
