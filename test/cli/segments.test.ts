import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { COUNTERS, formatPrometheus, ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startCli, WAIT } from '../support/cli.js';
import { requireTools } from '../support/requirements.js';
import { fixture } from './fixture.js';

function overwrite(path: string, offset: number, bytes: Buffer) {
  const file = openSync(path, 'r+');
  writeSync(file, bytes, 0, bytes.length, offset);
  closeSync(file);
}

test('create shapes a segment, and never replaces one', async () => {
  const { cli, json, dir } = fixture();
  const shape = { size: 8 << 20, zoneSize: 256 << 10, buckets: 4096, lockStripes: 16, policy: 'fifo' };
  const flags = '--size 8mb --zone-size 256KiB --buckets 4096 --lock-stripes 16 --policy fifo --mode 640';
  expect(await json(`create made ${flags}`)).toMatchObject({ created: true, ...shape });
  expect(statSync(`${dir}/made.shmcache`).mode & 0o777).toBe(0o640);
  expect((await cli('create made')).status).toBe(3);
  expect(await json('create made --size 2MiB --if-not-exists')).toMatchObject({ created: false, ...shape });
  expect((await cli('create tiny --size 1KiB')).status).toBe(2);
  expect((await cli('create ../outside')).status).toBe(2);
});

test('list shows a broken file with its problem, and destroy removes it', async () => {
  const { cache, cli, json, dir } = fixture();
  cache.set('k', 1);
  writeFileSync(`${dir}/broken.shmcache`, readFileSync(cache.path).subarray(0, 8192), { mode: 0o600 });
  const { stdout } = await cli('list');
  expect(stdout).toMatch(/^test +4 MiB +1 +1 +s3fifo/m);
  expect(stdout).toMatch(/PROBLEM\nbroken +8 KiB/);
  expect((await cli('destroy broken --yes')).status).toBe(0);
  expect(await json('list')).toMatchObject([{ name: 'test', entries: 1 }]);
});

test('off a terminal, clear and destroy need --yes', async () => {
  const { cache, cli, json } = fixture();
  cache.set('k', 1);
  for (const command of ['clear', 'destroy']) {
    const refused = await cli(`${command} test`, { input: 'y\n' });
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('--yes') });
  }
  expect(await json('clear test --yes')).toEqual({ name: 'test', cleared: 1 });
  expect(cache.has('k')).toBe(false);
  expect((await cli('destroy test --yes')).status).toBe(0);
  expect(existsSync(cache.path)).toBe(false);
  expect((await cli('destroy test --yes')).status).toBe(1);
});

test('commands that only look change no byte of the segment', async () => {
  const { cache, cli } = fixture();
  cache.set('k', 'v');
  const before = readFileSync(cache.path);
  for (const words of ['get test k', 'keys test -l', 'stats test', 'inspect test', 'list']) {
    expect((await cli(words)).status).toBe(0);
  }
  expect(readFileSync(cache.path).equals(before)).toBe(true);
});

describe('stats', () => {
  test('prints the totals', async () => {
    const { cache, cli, json } = fixture();
    cache.set('k', 'v');
    for (let index = 0; index < 3000; index++) cache.get(index % 4 ? 'k' : 'absent');
    const { stdout } = await cli('stats test');
    expect(stdout).toMatch(/^hit ratio +75\.0%$/m);
    expect(stdout).toMatch(/^hits +2,250 /m);
    expect(await json('stats test')).toEqual(cache.stats());
  });

  test('--every gives the rates of each interval, not totals', async () => {
    const { cache, cli, dir } = fixture();
    cache.set('before', 1);
    const running = startCli(['stats', 'test', '--every', '20ms', '--json'], { dir });
    await vi.waitFor(() => expect(running.stdout()).toContain('\n'), WAIT);
    for (let index = 0; index < 500; index++) cache.set('k', index);
    await vi.waitFor(() => {
      const intervals = running
        .stdout()
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
      expect(
        intervals.reduce((sets, { perSecond, seconds }) => sets + perSecond.sets * seconds, 0),
      ).toBeCloseTo(500);
      expect(intervals.at(-1)).toMatchObject({ entries: 2, hitRatio: null, perSecond: { sets: 0 } });
    }, WAIT);
    expect((await cli('stats test --every 10ms --count 2')).stdout).toMatch(
      /^ +TIME .*\n(\d\d:\d\d:\d\d .*\n){2}$/,
    );
  });

  test('the Prometheus output is the library’s, and promtool accepts it', async (context) => {
    requireTools(context, 'promtool');
    const { cache, cli, dir } = fixture();
    const other = ShmCache.open('other', { dir, size: '1MiB' });
    onTestFinished(() => other.close());
    cache.get('absent');
    const { stdout } = await cli('stats test --format prometheus');
    expect(stdout).toBe(formatPrometheus(cache));
    expect(stdout).toContain('\nshmcache_misses_total{segment="test"} 1\n');
    expect(stdout.match(/ counter$/gm)).toHaveLength(COUNTERS.length);

    const check = (input: string) => execFileSync('promtool', ['check', 'metrics'], { input, stdio: 'pipe' });
    check(stdout);
    check(formatPrometheus([cache, other]));
    expect(() => check(stdout + formatPrometheus(other))).toThrow();
    expect(() => formatPrometheus([cache, cache])).toThrow(RangeError);
    expect(() => formatPrometheus(cache.stats() as never)).toThrow(TypeError);
  });
});

describe('inspect', () => {
  test('explains the whole segment, and who holds a lock', async () => {
    const { cache, cli } = fixture();
    cache.set('k', 'v');
    cache.tryLock('job\x1b');
    const { stdout } = await cli('inspect test');
    for (const heading of ['Memory map', 'Zones', 'Chains', 'Engine locks held', 'Attached']) {
      expect(stdout).toContain(`\n${heading}`);
    }
    expect((await cli('inspect test --locks')).stdout).toMatch(
      new RegExp(`job\\\\x1b +GRANTED +held .*pid ${process.pid}`),
    );
  });

  test('--key leads to the bytes of the key', async () => {
    const { cache, cli, json } = fixture();
    cache.set('needle', 'haystack');
    const { bucket, zone } = cache.info('needle')!;
    const { chunk } = await json('inspect test --key needle');
    expect(
      readFileSync(cache.path).toString('latin1', chunk.offset, chunk.offset + chunk.allocatedBytes),
    ).toContain('needle');
    expect((await cli('inspect test --key needle')).stdout).toMatch(
      new RegExp(
        `hash +[0-9a-f]{16}\n-> bucket +${bucket} .*\n-> chain .*\n-> zone +${zone} .*\n-> chunk .*string of 8 B`,
      ),
    );
    expect((await cli(`inspect test --zone ${zone}`)).stdout).toMatch(/live +string .* needle\n/);
    expect((await cli(`inspect test --bucket ${bucket}`)).stdout).toMatch(/live +string .* needle\n/);
    expect(await cli('inspect test --key absent')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('without'),
    });
    expect((await cli('inspect test --zone 9999')).status).toBe(2);
  });
});

describe('verify', () => {
  test('finds damage to a chunk, and --repair mends it', async () => {
    const { cache, cli, json } = fixture();
    cache.set('k', 'v');
    expect(await cli('verify test')).toMatchObject({ status: 0, stdout: '"test" is sound.\n' });
    overwrite(cache.path, cache.locate('k').entries[0]!.offset, Buffer.alloc(24, 0xff));
    expect(await cli('verify test')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('--repair'),
    });
    expect(await json('verify test --repair')).toMatchObject({ ok: true, repaired: true });
    expect((await cli('verify test')).status).toBe(0);
  });

  test('reports a header too damaged to open as a finding', async () => {
    const { cache, cli } = fixture();
    cache.close();
    overwrite(cache.path, 0, Buffer.alloc(8));
    expect(await cli('verify test')).toMatchObject({ status: 1, stdout: expect.stringContaining('header') });
  });
});
