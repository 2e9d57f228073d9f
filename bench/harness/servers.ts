// Real servers, on loopback, that last as long as their sandbox.
import { once } from 'node:events';
import { connect } from 'node:net';
import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { freePort, launchRedis, LOOPBACK } from '../../test/support/servers.js';
import { MIB } from './memory.js';
import type { Sandbox } from './sandbox.js';

export { LOOPBACK };

const START_TIMEOUT_MS = 20_000;
const POLL_MS = 20;

export type RedisPolicy = 'allkeys-lru' | 'allkeys-lfu';

function accepts(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Gives its port, which it gets as `--port`. */
export async function startServer(sandbox: Sandbox, program: string, args: string[]): Promise<number> {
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

/** Gives its port. `limitRedis` bounds its memory. */
export async function startRedis(sandbox: Sandbox, policy: RedisPolicy = 'allkeys-lru'): Promise<number> {
  const { port } = await launchRedis({
    spawn: (program, args) => sandbox.spawn(program, args).process,
    dir: sandbox.makeDir(),
    config: [`maxmemory-policy ${policy}`],
  });
  return port;
}

/** Redis counts its own idle memory against `maxmemory`, so it gets that on top of `bytes`. */
export async function limitRedis(client: Redis, bytes: number): Promise<void> {
  const idleBytes = Number(/^used_memory:(\d+)/m.exec(await client.info('memory'))?.[1]);
  await client.config('SET', 'maxmemory', bytes + idleBytes);
}

/** Gives its port. */
export function startMemcached(sandbox: Sandbox, bytes: number): Promise<number> {
  const limit = `--memory-limit=${Math.ceil(bytes / MIB)}`;
  return startServer(sandbox, 'memcached', [`--listen=${LOOPBACK}`, limit, `--user=${userInfo().username}`]);
}
