// Servers on loopback, for tests and benchmarks. The caller starts each process, and so decides when it ends.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';

export const LOOPBACK = '127.0.0.1';

const START_TIMEOUT_MS = 30_000;
const MAX_ATTEMPTS = 20;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export interface RedisOptions {
  /** Starts a program with its stdout piped. */
  spawn: (program: string, args: string[]) => ChildProcess;
  /** For its files. */
  dir: string;
  /** Lines of redis.conf. */
  config?: string[];
  flags?: string[];
  /** Default: a free one. */
  port?: number;
}

/** False if its port is taken. */
function isListening(server: ChildProcess): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let log = '';
    const fail = (): void => reject(new Error(`redis-server did not start.\n${log}`));
    setTimeout(fail, START_TIMEOUT_MS).unref();
    server.on('error', reject).on('close', fail);
    server.stdout?.on('data', (chunk) => {
      log += String(chunk);
      if (/already in use/.test(log)) resolve(false);
      else if (/ready to accept|Sentinel ID/i.test(log)) resolve(true);
    });
  });
}

/** A redis-server that saves nothing. Resolves once it accepts connections. */
export async function launchRedis(options: RedisOptions): Promise<{ port: number; server: ChildProcess }> {
  const { spawn, dir, config = [], flags = [] } = options;
  const file = join(dir, 'redis.conf');
  // Another process may take the port between the choice and the launch.
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = options.port ?? (await freePort());
    writeFileSync(
      file,
      [`bind ${LOOPBACK}`, `port ${port}`, `dir "${dir}"`, 'save ""', ...config].join('\n'),
    );
    const server = spawn('redis-server', [file, ...flags]);
    if (await isListening(server)) return { port, server };
  }
  throw new Error(`redis-server found its port in use ${MAX_ATTEMPTS} times.`);
}
