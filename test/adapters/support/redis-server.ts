import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { TestContext } from 'vitest';
import { requireTools } from '../../support/requirements.js';
import { tempDir } from '../../support/segments.js';
import { launchRedis, LOOPBACK } from '../../support/servers.js';
import { eventually } from '../../support/waiting.js';
import { kill, start } from './processes.js';

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** A redis-server on a loopback port, for the running test. `config` holds lines of redis.conf. */
export async function startRedis(context: TestContext, config: string[] = [], flags: string[] = []) {
  requireTools(context, 'redis-server', 'redis-cli');
  const options = { spawn: (program, args) => start(program, args).child, dir: tempDir(), config, flags };
  const { port, server: first } = await launchRedis(options);
  let server = first;

  async function cli(...args: string[]) {
    const { stdout } = await promisify(execFile)('redis-cli', ['-h', LOOPBACK, '-p', `${port}`, ...args]);
    return stdout.trimEnd();
  }

  return {
    port,
    cli,
    kill: () => kill(server),
    /** The server comes back empty, on the same port. */
    async restart() {
      await kill(server);
      ({ server } = await eventually(() => launchRedis({ ...options, port })));
    },
    /** The connections that receive invalidations. */
    async listeners() {
      return (await cli('CLIENT', 'LIST')).split('\n').filter((line) => /flags=\S*t/.test(line)).length;
    },
  };
}
