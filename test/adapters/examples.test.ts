import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { type IncomingHttpHeaders, request, type RequestOptions } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ShmCache } from 'shmcache';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { freePort, LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { projectPath, start } from './support/processes.js';
import { startRedis } from './support/redis-server.js';

const WORKERS = 4;
const example = (file: string) => projectPath(`docs/examples/${file}`);
const times = <T>(count: number, make: () => Promise<T>) => Promise.all(Array.from({ length: count }, make));

async function node(args: string[], env: NodeJS.ProcessEnv) {
  return (await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } })).stdout;
}

/** On a connection of its own, so that the cluster deals the requests out among its workers. */
function send(port: number, options: RequestOptions = {}) {
  return new Promise<{ status?: number; headers: IncomingHttpHeaders; body: string }>((resolve, reject) => {
    request({ host: LOOPBACK, port, agent: false, ...options }, (response) => {
      text(response).then(
        (body) => resolve({ status: response.statusCode, headers: response.headers, body }),
        reject,
      );
    })
      .on('error', reject)
      .end();
  });
}

async function startCluster(file: string, env: NodeJS.ProcessEnv = {}) {
  const { output } = start(process.execPath, [file], { PORT: '0', SHMCACHE_DIR: tempDir(), ...env });
  await eventually(() => expect(output().match(/listens on port \d+\n/g), output()).toHaveLength(WORKERS));
  return { port: Number(/port (\d+)/.exec(output())![1]), output };
}

/** Asks until each worker has answered, and returns their pids. Every answer must name `user`. */
async function expectOnEveryWorker(port: number, headers: RequestOptions['headers'], user: string | null) {
  const answers: { user: string | null; servedBy: number }[] = [];
  const pids = () => new Set(answers.map(({ servedBy }) => servedBy));
  await eventually(async () => {
    answers.push(JSON.parse((await send(port, { path: '/me', headers })).body));
    expect(pids().size).toBe(WORKERS);
  });
  expect(new Set(answers.map((answer) => answer.user))).toEqual(new Set([user]));
  return [...pids()];
}

test('cluster-fetch.js: many requests on several workers cause one load', async () => {
  const { port, output } = await startCluster(example('cluster-fetch.js'));
  const answers = await times(40, async () => JSON.parse((await send(port, { path: '/42' })).body));
  expect(new Set(answers.map(({ servedBy }) => servedBy)).size).toBeGreaterThan(1);
  expect(new Set(answers.map(({ product }) => JSON.stringify(product))).size).toBe(1);
  await eventually(() => expect(output().match(/Loading .*/g)).toEqual(['Loading product:/42']));
});

test('rate-limit.js: four workers let exactly 100 of 1,000 concurrent requests through', async () => {
  const { port, output } = await startCluster(example('rate-limit.js'));
  const responses = await times(1000, () => send(port));
  const passed = responses.filter(({ status }) => status === 200);
  expect(passed).toHaveLength(100);
  expect(responses.filter(({ status }) => status === 429)).toHaveLength(900);
  expect(new Set(passed.map(({ headers }) => headers['x-ratelimit-remaining'])).size).toBe(100);
  expect(new Set(passed.map(({ body }) => body)).size).toBeGreaterThan(1);
  // express-rate-limit prints what it finds wrong with a store.
  expect(output().replace(/Worker .*\n/g, '')).toBe('');
});

test('sessions.js: a login is seen by every pm2 worker, and none is lost in a reload to another size', async () => {
  const port = await freePort();
  const env = {
    PORT: `${port}`,
    SESSION_SECRET: 'test',
    SESSIONS_SIZE: '16MiB',
    SHMCACHE_DIR: tempDir(),
    PM2_HOME: tempDir(),
    // These keep pm2 off the network: no update check, no monitoring agent.
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    PM2_NO_INTERACTION: 'true',
  };
  const pm2 = (...args: string[]) => node([projectPath('node_modules/pm2/bin/pm2'), ...args], env);
  onTestFinished(async () => void (await pm2('kill')));
  const readiness = ['--wait-ready', '--listen-timeout', '30000'];
  await pm2('start', example('sessions.js'), '--instances', `${WORKERS}`, ...readiness);

  const login = await eventually(() => send(port, { method: 'POST', path: '/login/ada' }));
  const headers = { cookie: login.headers['set-cookie']![0]!.split(';')[0] };

  const before = await expectOnEveryWorker(port, headers, 'ada');
  const watcher = ShmCache.attach('example-sessions', { dir: env.SHMCACHE_DIR });
  onTestFinished(() => watcher.close());
  // So that the migration has work to do while the logins go on.
  for (let n = 0; n < 50_000; n++) watcher.set(`other:${n}`, n);

  const logins: { user: string; cookie: string; size: number }[] = [];
  let isResized = false;
  async function keepLoggingIn(client: number) {
    for (let n = 0; !isResized; n++) {
      const user = `user-${client}-${n}`;
      // A connection that is dealt to a worker as pm2 ends it is reset, or never answered. That is no login.
      const signal = AbortSignal.timeout(3000);
      const response = await send(port, { method: 'POST', path: `/login/${user}`, signal }).catch(
        () => undefined,
      );
      if (!response) continue;
      expect(response.status).toBe(204);
      logins.push({
        user,
        cookie: response.headers['set-cookie']![0]!.split(';')[0],
        size: watcher.geometry.size,
      });
      await sleep(10);
    }
  }
  async function resize() {
    env.SESSIONS_SIZE = '48MiB';
    await pm2('reload', 'sessions', '--update-env');
    await eventually(() => expect(logins.at(-1)?.size).toBe(48 << 20));
  }
  await Promise.all([resize().finally(() => (isResized = true)), keepLoggingIn(1), keepLoggingIn(2)]);
  expect(new Set(logins.map(({ size }) => size))).toEqual(new Set([16 << 20, 48 << 20]));
  for (const { user, cookie } of logins)
    expect(JSON.parse((await send(port, { path: '/me', headers: { cookie } })).body).user).toBe(user);
  expect([...watcher.keys({ prefix: 'other:' })]).toHaveLength(50_000);

  const after = await expectOnEveryWorker(port, headers, 'ada');
  expect(after.filter((pid) => before.includes(pid))).toEqual([]);
  expect(watcher.stats().migrations).toBe(1);

  await send(port, { method: 'POST', path: '/logout', headers });
  await expectOnEveryWorker(port, headers, null);
}, 120_000);

test('fastify.js: four workers share their sessions, and hold each limit and ban exactly', async () => {
  const { port, output } = await startCluster(example('fastify.js'), { SESSION_SECRET: 's'.repeat(32) });
  const [pages, logins] = await Promise.all([
    times(1000, () => send(port)),
    times(40, () => send(port, { method: 'POST', path: '/login/ada' })),
  ]);
  const withStatus = (responses, wanted) => responses.filter(({ status }) => status === wanted);
  expect([200, 429].map((status) => withStatus(pages, status).length)).toEqual([100, 900]);
  expect([204, 429, 403].map((status) => withStatus(logins, status).length)).toEqual([5, 10, 25]);
  const passed = withStatus(pages, 200);
  expect(new Set(passed.map(({ headers }) => headers['x-ratelimit-remaining'])).size).toBe(100);
  expect(new Set(passed.map(({ body }) => body)).size).toBeGreaterThan(1);

  const headers = { cookie: withStatus(logins, 204)[0].headers['set-cookie'][0].split(';')[0] };
  await expectOnEveryWorker(port, headers, 'ada');
  await send(port, { method: 'POST', path: '/logout', headers });
  await expectOnEveryWorker(port, headers, null);
  expect(output().replace(/Worker .*\n/g, '')).toBe('');
});

test("nestjs.ts: one worker's response is served by all until it is deleted", async () => {
  // Inside the project, from where its imports resolve.
  const outDir = mkdtempSync(projectPath('build/example-'));
  onTestFinished(() => rmSync(outDir, { recursive: true }));
  const tsc = projectPath('node_modules/typescript/bin/tsc');
  // The lint checks its types.
  await node([tsc, '--project', example(''), '--noCheck', '--noResolve', '--outDir', outDir], {});
  const { port } = await startCluster(`${outDir}/nestjs.js`);

  for (let round = 0; round < 2; round++) {
    const first = await send(port, { path: '/reports/daily' });
    expect(first.headers['x-cache']).toBe('MISS');
    const servers = new Set();
    await eventually(async () => {
      const { headers, body } = await send(port, { path: '/reports/daily' });
      expect([headers['x-cache'], body]).toEqual(['HIT', first.body]);
      expect(servers.add(headers['x-served-by']).size).toBe(WORKERS);
    });
    await send(port, { method: 'DELETE', path: '/reports/daily' });
  }
}, 120_000);

test('mongoose.js: a second process gets the same document, with its classes', async () => {
  const env = { SHMCACHE_DIR: tempDir() };
  const [loading, ...first] = (await node([example('mongoose.js')], env)).split('\n');
  const second = await node([example('mongoose.js')], env);
  expect([loading, second]).toEqual([expect.stringMatching(/^Loading order:/), first.join('\n')]);
  expect(second).toMatch(/customer: new ObjectId\('[\da-f]{24}'\)/);
  expect(second).toContain("new Decimal128('4.50')");
  expect(second).toMatch(/placedAt: \d{4}-/);
  expect(second).toContain('Items: 2');
});

test("cache-manager.js: a second process finds the first one's result", async () => {
  const env = { SHMCACHE_DIR: tempDir() };
  const first = await node([example('cache-manager.js')], env);
  expect(first).toMatch(/^Computed by process \d+\n$/);
  expect(await node([example('cache-manager.js')], env)).toBe(first);
});

test('redis-tier.js: follows a write by redis-cli', async (context) => {
  const redis = await startRedis(context);
  const env = { REDIS_URL: `redis://${LOOPBACK}:${redis.port}`, SHMCACHE_DIR: tempDir() };
  const { output } = start(process.execPath, [example('redis-tier.js')], env);
  await eventually(() => expect(output()).toMatch(/^Hello$/m));
  await redis.cli('SET', 'example:greeting', 'Bonjour');
  await eventually(() => expect(output()).toMatch(/^Bonjour$/m));
});

test('every example is listed, and has a test here', () => {
  const listing = readFileSync(example('README.md'), 'utf8');
  const tests = readFileSync(new URL(import.meta.url), 'utf8');
  for (const file of readdirSync(example('')).filter((name) => /\.[jt]s$/.test(name))) {
    expect(listing).toContain(`(${file})`);
    expect(tests).toContain(`${file}: `);
  }
});
