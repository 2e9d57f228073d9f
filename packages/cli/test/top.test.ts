// `top` without a terminal. packages/tui/test has it with one.
import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { runCli } from '../../../test/support/cli.js';
import { openCache, tempDir } from '../../../test/support/segments.js';

const top = (dir: string, args: string[], env = {}) =>
  runCli(['top', '--interval', '100ms', ...args], {
    dir,
    env: { LC_ALL: 'C.UTF-8', COLUMNS: '', LINES: '', ...env },
  });

function segmentDir() {
  const dir = tempDir();
  const cache = openCache({ dir });
  cache.set('user:\x1b[2J', 'value');
  cache.get('absent');
  return dir;
}

test('prints one plain frame of the only segment', async () => {
  const { status, stdout, stderr } = await top(segmentDir(), [], { FORCE_COLOR: '1' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(/^shmcache test · 4 MiB .*\nHealthy: idle\n([╭│╰].{78}[╮│╯]\n){20}$/);
});

test('--view picks the frame, --ascii its characters and COLUMNS its width', async () => {
  const { stdout } = await top(segmentDir(), ['test', '--once', '--view', 'keys', '--ascii'], {
    COLUMNS: '100',
  });
  expect(stdout).toMatch(/^[ -~\n]+$/);
  expect(stdout).toMatch(/Hottest[^]*Largest[^]*user:\\x1b\[2J[^]*By prefix/);
  expect(stdout.split('\n')[2]).toHaveLength(100);
});

test('--json prints the data', async () => {
  expect(JSON.parse((await top(segmentDir(), ['--json'])).stdout)).toMatchObject({
    segment: { name: 'test' },
    findings: [{ level: 'ok' }],
    stats: { sets: 1, misses: 1 },
    rates: { sets: 0 },
    attachments: [{ pid: process.pid, alive: true, stopped: false }],
    keys: { scale: 1, largest: [{ key: 'user:\x1b[2J' }] },
  });
});

test('says what to do when it cannot tell what to watch', async () => {
  const dir = tempDir();
  const failure = (status: number, message: string) => ({
    status,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
  expect(await top(dir, [])).toMatchObject(failure(3, `There is no segment in ${dir}`));
  for (const name of ['one', 'two']) ShmCache.create(name, { dir, size: '1MiB' }).close();
  expect(await top(dir, [])).toMatchObject(failure(2, 'Name the segment to watch: one, two'));
  expect(await top(dir, ['three'])).toMatchObject(failure(3, 'three'));
  expect(await runCli(['top', 'one', '--interval', '1ms'], { dir })).toMatchObject(
    failure(2, 'from 100ms to 1m'),
  );
});
