// npm run bench -- next [--quick]: the hits a second of one Next.js server, with shmcache's handlers and with its own.
// It installs the app of test/install/fixtures/next, and so needs the npm registry.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import autocannon from 'autocannon';
import { checkCompiler, OFFLINE } from '../../test/next/offline.js';
import { compare, type Comparison } from '../harness/figures.js';
import { parseOrExit } from '../harness/flags.js';
import { inRoot } from '../harness/paths.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { LOOPBACK, startServer } from '../harness/servers.js';
import { printVerdicts } from '../harness/table.js';

const { quick } = parseOrExit(() => parseArgs({ options: { quick: { type: 'boolean' } } })).values;
const ROUNDS = quick ? 1 : 5;
const ROUND_SECONDS = quick ? 1 : 3;
const CONNECTIONS = 16;

/** A page holds its data twice: as HTML, and for React. */
const DATA_BYTES: Record<string, number> = { small: 10, large: 50_000 };

const WORKS = {
  'a small page': '/static/small',
  'a page of 100 KB': '/static/large',
  'a render from a cached fetch': '/dynamic/small',
  "a render from 'use cache'": '/use-cache/small',
};

let originRequests = 0;

async function startOrigin(sandbox: Sandbox): Promise<string> {
  const server = createServer((request, response) => {
    originRequests++;
    response.end('x'.repeat(DATA_BYTES[request.url?.slice(1) ?? ''] ?? 1));
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  sandbox.defer(() => server.close().closeAllConnections());
  return `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}

async function installApp(sandbox: Sandbox): Promise<string> {
  const app = sandbox.makeDirIn(tmpdir());
  const npm = (...args: string[]): Promise<{ stdout: string }> =>
    promisify(execFile)('npm', ['--no-update-notifier', ...args], { cwd: app });
  cpSync(inRoot('test/install/fixtures/next'), app, { recursive: true });
  const { stdout: tarball } = await npm('pack', '--silent', inRoot());
  await npm('install', '--prefix', app, '--ignore-scripts', '--prefer-offline', '--no-audit', tarball.trim());
  checkCompiler(app);
  return app;
}

/** Builds the app with `settings` in its environment, and gives the port of its server. */
async function serve(sandbox: Sandbox, app: string, settings: string[]): Promise<number> {
  const next = [...settings, process.execPath, `${app}/node_modules/next/dist/bin/next`];
  await sandbox.output('env', [...next, 'build', app]);
  return startServer(sandbox, 'env', [...next, 'start', app, '--hostname', LOOPBACK]);
}

async function requestsPerSecond(port: number, path: string): Promise<number> {
  const url = `http://${LOOPBACK}:${port}${path}`;
  const result = await autocannon({ url, connections: CONNECTIONS, duration: ROUND_SECONDS, timeout: 60 });
  if (result.errors + result.non2xx > 0) throw new Error(`Requests for ${path} have failed.`);
  return result['2xx'] / result.duration;
}

async function compareOn(
  work: string,
  path: string,
  ports: [shared: number, own: number],
): Promise<Comparison> {
  for (const port of ports) {
    await (await fetch(`http://${LOOPBACK}:${port}${path}`)).text();
    await requestsPerSecond(port, path);
  }
  const requestsBefore = originRequests;
  const [shared, own = shared] = await measureInRounds(ROUNDS, {
    shmcache: () => requestsPerSecond(ports[0], path),
    "Next.js's own": () => requestsPerSecond(ports[1], path),
  });
  if (originRequests !== requestsBefore) throw new Error(`Requests for ${path} have missed.`);
  return compare(work, 'per second', shared, own);
}

await withSandbox(async (sandbox) => {
  const app = await installApp(sandbox);
  const settings = [
    ...Object.entries(OFFLINE).map((setting) => setting.join('=')),
    'CACHE_COMPONENTS=1',
    'RELEASE=bench',
    `ORIGIN=${await startOrigin(sandbox)}`,
    `SHMCACHE_DIR=${sandbox.makeDir()}`,
  ];
  const shared = await serve(sandbox, app, settings);
  const own = await serve(sandbox, app, [...settings, 'OWN_CACHE=1']);
  const comparisons: Comparison[] = [];
  for (const [work, path] of Object.entries(WORKS))
    comparisons.push(await compareOn(work, path, [shared, own]));
  printVerdicts(comparisons);
});
