// Real servers, on loopback, that last as long as their sandbox.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../suite/workload/data.js';
import type { Sandbox } from './sandbox.js';

export const LOOPBACK = '127.0.0.1';
const START_TIMEOUT_MS = 20_000;
const POLL_MS = 20;

export type RedisPolicy = 'allkeys-lru' | 'allkeys-lfu';

async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function accepts(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

async function start(sandbox: Sandbox, program: string, args: string[]): Promise<number> {
  const port = await freePort();
  const { process: server } = sandbox.spawn(program, [...args, '--port', String(port)]);
  server.stdout.resume();
  const deadline = performance.now() + START_TIMEOUT_MS;
  while (server.exitCode === null && performance.now() < deadline) {
    if (await accepts(port)) return port;
    await sleep(POLL_MS);
  }
  throw new Error(`${program} did not start`);
}

/** Gives its port. Its client sets the memory limit, which depends on what the idle server takes. */
export function startRedis(sandbox: Sandbox, policy: RedisPolicy = 'allkeys-lru'): Promise<number> {
  const settings = {
    bind: LOOPBACK,
    dir: sandbox.makeDir(),
    save: '',
    appendonly: 'no',
    'maxmemory-policy': policy,
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
  return start(sandbox, 'redis-server', args);
}

/** Gives its port. */
export function startMemcached(sandbox: Sandbox, bytes: number): Promise<number> {
  const limit = `--memory-limit=${Math.ceil(bytes / MIB)}`;
  return start(sandbox, 'memcached', [`--listen=${LOOPBACK}`, limit, `--user=${userInfo().username}`]);
}
