// One app through its life, in order: a build, two servers, faults, a second build beside the first, and `next dev`.
// The first build is served by `next start`. The second has Cache Components and standalone output.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { INSTALL_TIMEOUT_MS, Project, TARBALL } from '../install/project.js';
import { tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { checkCompiler, OFFLINE } from './offline.js';
import { Origin } from './origin.js';
import { DEV, NEXT, Server, STANDALONE, START, stopServers } from './server.js';
import { AT_ONCE, KINDS, KINDS_WITH_CACHE_COMPONENTS, testTwoServers } from './two-servers.js';

const SEGMENT = 'next-acme-shop';
const INVALIDATE = ['node', 'node_modules/shmcache/bin/shmcache.js', 'invalidate', SEGMENT];
/** One black pixel. */
const GIF = Buffer.from('47494638396101000100800000000000ffffff2c00000000010001000002024401003b', 'hex');

const app = new Project();
/** Where nothing else of the project can be found. */
const deployed = app.outside('deployed');
const origin = new Origin();
const dir = app.env.SHMCACHE_DIR;
const env: NodeJS.ProcessEnv = {
  PATH: process.env.PATH,
  NODE_ENV: 'production',
  ...OFFLINE,
  SHMCACHE_DIR: dir,
};
let first: Server[];
let second: Server[];

async function build(settings: NodeJS.ProcessEnv): Promise<void> {
  const SHMCACHE_DIR = app.outside(`segments-${settings.RELEASE}`);
  mkdirSync(SHMCACHE_DIR);
  const { status, stdout, stderr } = await app.execute(['node', NEXT, 'build'], {
    ...env,
    ...settings,
    SHMCACHE_DIR,
  });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout + stderr).not.toMatch(/shmcache[/_]/i);
  expect(readdirSync(SHMCACHE_DIR)).toEqual([]);
}

const startTwo = (cwd: string, args: string[]) => Promise.all([0, 1].map(() => Server.start(cwd, args, env)));

async function startOne(cwd: string, args: string[], settings: NodeJS.ProcessEnv): Promise<Server> {
  const server = await Server.start(cwd, args, { ...env, ...settings });
  onTestFinished(() => server.stop());
  return server;
}

beforeAll(async () => {
  env.ORIGIN = await origin.start();
  app.addFixture('next');
  mkdirSync(app.path('public'));
  writeFileSync(app.path('public/dot.gif'), GIF);
  await app.install(['--ignore-scripts', '--no-update-notifier', TARBALL]);
  checkCompiler(app.dir);
}, INSTALL_TIMEOUT_MS);

afterAll(async () => {
  await stopServers();
  origin.stop();
  app.remove();
});

describe('the first build', () => {
  beforeAll(async () => {
    await build({ RELEASE: 'one' });
    first = await startTwo(app.dir, START);
  }, INSTALL_TIMEOUT_MS);

  test.each(['static/built', 'route/built-route', 'pages/built-pages'])(
    'serves %s as it was prerendered',
    async (path) => {
      const name = path.split('/')[1];
      const requests = origin.requestsFor(name);
      for (const server of first) expect(await server.answers(`/${path}`)).toBe('one v1 HIT');
      expect(origin.requestsFor(name)).toBe(requests);
    },
  );

  test("keeps it all in one segment, named after the app's package", () => {
    expect(ShmCache.list({ dir }).map(({ name }) => name)).toEqual([SEGMENT]);
  });

  test('expires a prerendered page that nobody has asked for yet', async () => {
    origin.change('built-too');
    await first[0].revalidate({ path: '/static/built-too' });
    expect(await first[1].answers('/static/built-too')).toBe('one v2 MISS');
  });

  test('does not go back to a prerendered page once its successor has left the segment', async () => {
    origin.change('built-pages');
    await first[0].request('/api/revalidate?path=/pages/built-pages');
    const cache = ShmCache.attach(SEGMENT, { dir });
    onTestFinished(() => cache.close());
    cache.clear();
    expect(await first[1].answers('/pages/built-pages')).toBe('one v2 HIT');
  });

  test('hears of a revalidation from an Edge route, and from the command', async () => {
    expect(await first[0].shows('/static/outside')).toBe('one v1');
    origin.change('outside');
    await first[0].revalidate({ tag: 'outside', profile: AT_ONCE }, '/edge-revalidate');
    expect(await first[1].shows('/static/outside')).toBe('one v2');
    origin.change('outside');
    await app.succeed([...INVALIDATE, 'outside']);
    expect(await first[0].shows('/static/outside')).toBe('one v3');
  });

  test('gives a request the data that it has loaded and could not store, and no other request', async () => {
    const server = await startOne(app.dir, START, { SHMCACHE_DIR: app.outside('absent/too') });
    for (const requests of [1, 2]) {
      expect(await server.shows('/dynamic/twice')).toBe('one v1');
      expect(origin.requestsFor('twice')).toBe(requests);
    }
  });

  testTwoServers('one', KINDS, origin, () => first);
});

describe('a second build with the same id, made in place while the first is served', () => {
  beforeAll(async () => {
    expect(await first[0].shows('/static/both')).toBe('one v1');
    await first[0].revalidate({ path: '/route/built-route' });
    await build({ RELEASE: 'two', STANDALONE: '1', CACHE_COMPONENTS: '1' });
    cpSync(app.path('.next/standalone'), deployed, { recursive: true, preserveTimestamps: true });
    cpSync(app.path('public'), `${deployed}/public`, { recursive: true });
    second = await startTwo(deployed, STANDALONE);
  }, INSTALL_TIMEOUT_MS);

  test('serves what it has prerendered, whatever was revalidated before it', async () => {
    expect(await second[0].answers('/route/built-route')).toBe('two v1 HIT');
    expect(await second[0].answers('/static-use-cache/built-use-cache')).toBe('two v1 HIT');
    expect(await second[1].answers('/static/built-too')).toBe('two v2 HIT');
  });

  test("gets none of the first's pages or data, which the first keeps", async () => {
    origin.change('both');
    expect(await second[0].shows('/static/both')).toBe('two v2');
    expect(await first[1].answers('/static/both')).toBe('one v1 HIT');
  });

  test('hears of a revalidation on the first', async () => {
    origin.change('both');
    await first[0].revalidate({ tag: 'both', profile: AT_ONCE });
    expect(await second[1].shows('/static/both')).toBe('two v3');
  });

  test('gets no page that the first renders now, though they share a directory', async () => {
    expect(await first[0].shows('/static/late')).toBe('one v1');
    const server = await startOne(app.dir, START, { CACHE_COMPONENTS: '1' });
    expect(await server.shows('/static/late')).toBe('two v1');
    expect(await server.shows('/static/both')).toBe('two v3');
    await Promise.all(first.map((old) => old.stop()));
  });

  testTwoServers('two', KINDS_WITH_CACHE_COMPONENTS, origin, () => second);

  test('expires the data in a page whose HTML all waits for the request', async () => {
    expect(await second[1].shows('/blocking')).toBe('two v1');
    origin.change('blocking');
    await second[0].revalidate({ tag: 'blocking', profile: AT_ONCE });
    expect(await second[1].shows('/blocking')).toBe('two v2');
  });

  test.each([
    ['layout', () => second[0].revalidate({ path: '/', type: 'layout' })],
    ['everything', () => app.succeed([...INVALIDATE, 'shmcache:next'])],
  ])('still renders a new path once its empty shell has expired with %s', async (what, expire) => {
    await expire();
    for (const [index, server] of second.entries()) {
      expect(await server.shows(`/static/${what}-${index}`)).toBe('two v1');
      const navigation = await server.request(`/static/to-${what}-${index}`, { headers: { rsc: '1' } });
      expect(navigation.body).toContain('[two v1]');
    }
  });

  test('leaves Next.js its own cache where the engine cannot load', async () => {
    const server = await startOne(deployed, STANDALONE, { SHMCACHE_ADDON: 'missing.node' });
    expect(await server.answers('/static/built')).toBe('two v1 HIT');
    for (const kind of ['static', 'use-cache']) {
      const name = `unsupported-${kind}`;
      expect(await server.shows(`/${kind}/${name}`)).toBe('two v1');
      // Next.js's own cache would keep a prerender that ends after the revalidation.
      if (kind === 'static')
        await eventually(async () => expect(await server.answers(`/static/${name}`)).toBe('two v1 HIT'));
      origin.change(name);
      expect(await server.shows(`/${kind}/${name}`)).toBe('two v1');
      await server.revalidate({ tag: name, profile: AT_ONCE });
      expect(await server.shows(`/${kind}/${name}`)).toBe('two v2');
    }
    expect(server.log.match(/SHMCACHE_NEXT.*keeps its own cache.*missing\.node/g)).toHaveLength(1);
  });

  test('renders every page on a segment of format 1, and caches once that is migrated', async () => {
    const SHMCACHE_DIR = tempDir();
    ShmCache.create(SEGMENT, { dir: SHMCACHE_DIR, format: 1 }).close();
    const server = await startOne(deployed, STANDALONE, { SHMCACHE_DIR });
    for (const kind of ['static', 'dynamic', 'use-cache', 'pages']) {
      const name = `format-1-${kind}`;
      expect(await server.shows(`/${kind}/${name}`)).toBe('two v1');
      origin.change(name);
      // Next.js joins a request to a prerender that still runs.
      await eventually(async () => expect(await server.shows(`/${kind}/${name}`)).toBe('two v2'));
    }
    expect(server.log.match(/SHMCACHE_NEXT.*shmcache migrate next-acme-shop/g)).toHaveLength(1);
    await ShmCache.migrate(SEGMENT, { dir: SHMCACHE_DIR });
    await eventually(async () => expect(await server.answers('/static/migrated')).toBe('two v1 HIT'));
  });
});

test('next dev keeps its own cache, and makes no segment', { timeout: INSTALL_TIMEOUT_MS }, async () => {
  await stopServers();
  const SHMCACHE_DIR = tempDir();
  const server = await startOne(app.dir, DEV, {
    CACHE_COMPONENTS: '1',
    SHMCACHE_DIR,
    NODE_ENV: 'development',
    RELEASE: 'dev',
  });
  expect(await server.shows('/use-cache/dev')).toBe('dev v1');
  origin.change('dev');
  expect(await server.shows('/use-cache/dev')).toBe('dev v1');
  expect(readdirSync(SHMCACHE_DIR)).toEqual([]);
});
