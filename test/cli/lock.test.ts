import { existsSync, readFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { expect, test, vi } from 'vitest';
import { startCli, WAIT } from '../support/cli.js';
import { fixture } from './fixture.js';

const underLock = (...command: string[]) => ['lock', 'test', 'job', '--', ...command];

/** Starts a shell script under the lock, which runs until its input ends. */
async function hold(dir: string, setup = ':') {
  const running = startCli(underLock('sh', '-c', `${setup}; echo ready; read line`), { dir });
  await vi.waitFor(() => expect(running.stdout()).toContain('ready'), WAIT);
  return running;
}

test('passes on arguments untouched, input, output and the exit status', async () => {
  const { cli } = fixture();
  const words = ['$HOME; *', '', '--json', '--help', '--', 'test', 'job'];
  expect((await cli(underLock('printf', '<%s>', ...words))).stdout).toBe(
    words.map((word) => `<${word}>`).join(''),
  );
  const script = 'cat; echo "$SHMCACHE_LOCK_TOKEN" >&2; exit 7';
  expect(await cli(underLock('sh', '-c', script), { input: 'in' })).toMatchObject({
    status: 7,
    stdout: 'in',
    stderr: expect.stringMatching(/^\d+\n$/),
  });
});

test('runs one command at a time', async () => {
  const { cli, dir } = fixture();
  const script = 'echo in >> log; sleep 0.1; echo out >> log';
  await Promise.all([1, 2, 3, 4].map(() => cli(underLock('sh', '-c', script))));
  expect(readFileSync(`${dir}/log`, 'utf8')).toBe('in\nout\n'.repeat(4));
});

test('gives up with status 1 on a lock that the library holds', async () => {
  const { cache, cli, dir } = fixture();
  cache.tryLock('job');
  for (const timeout of ['0', '50ms'])
    expect((await cli(`lock test job --timeout ${timeout} -- touch ran`)).status).toBe(1);
  expect(existsSync(`${dir}/ran`)).toBe(false);
});

test.for(['SIGTERM', 'SIGINT', 'SIGHUP'] as const)(
  'passes %s on, releases, and dies of it too',
  async (signal) => {
    const { cache, dir } = fixture();
    const running = await hold(dir);
    expect(cache.tryLock('job')).toBeUndefined();
    running.child.kill(signal);
    expect((await running.result).signal).toBe(signal);
    expect(cache.tryLock('job')?.previousHolderDied).toBe(false);
  },
);

test('lets a command that handles a signal choose the status', async () => {
  const running = await hold(fixture().dir, 'trap "exit 42" TERM');
  running.child.kill('SIGTERM');
  expect((await running.result).status).toBe(42);
});

test('stops the command when the lock is lost', async () => {
  const { dir } = fixture();
  const running = await hold(dir);
  ShmCache.destroy('test', { dir });
  expect(await running.result).toMatchObject({ status: 3, stderr: expect.stringContaining('was lost') });
});

test('says why a command cannot start, and releases', async () => {
  const { cache, cli } = fixture();
  expect(await cli(underLock('./absent'))).toMatchObject({
    status: 3,
    stderr: 'shmcache: Cannot run ./absent: no such file or directory.\n',
  });
  expect(cache.tryLock('job')?.previousHolderDied).toBe(false);
});
