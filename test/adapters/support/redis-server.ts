import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, type TestContext } from 'vitest';
import { requireTools } from '../../support/requirements.js';
import { tempDir } from '../../support/segments.js';
import { eventually, freePort, kill, LOOPBACK, start } from './processes.js';

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** A redis-server on a loopback port, for the running test. `config` holds lines of redis.conf. */
export async function startRedis(context: TestContext, config: string[] = [], flags: string[] = []) {
  requireTools(context, 'redis-server', 'redis-cli');
  const dir = tempDir();
  const file = join(dir, 'redis.conf');

  async function launch(port: number) {
    writeFileSync(file, [`bind ${LOOPBACK}`, `port ${port}`, `dir ${dir}`, 'save ""', ...config].join('\n'));
    const { child, output } = start('redis-server', [file, ...flags]);
    await eventually(() => expect(output()).toMatch(/ready to accept|Sentinel ID|already in use/i));
    return /already in use/.test(output()) ? undefined : child;
  }

  let port: number;
  let child: Awaited<ReturnType<typeof launch>>;
  // Another test may take the port between the choice and the launch.
  do child = await launch((port = await freePort()));
  while (child === undefined);

  async function cli(...args: string[]) {
    const { stdout } = await promisify(execFile)('redis-cli', ['-h', LOOPBACK, '-p', `${port}`, ...args]);
    return stdout.trimEnd();
  }

  return {
    port,
    cli,
    kill: () => kill(child!),
    /** The server comes back empty, on the same port. */
    async restart() {
      await kill(child!);
      await eventually(async () => expect((child = await launch(port))).toBeDefined());
    },
    /** The connections that receive invalidations. */
    async listeners() {
      return (await cli('CLIENT', 'LIST')).split('\n').filter((line) => /flags=\S*t/.test(line)).length;
    },
  };
}
