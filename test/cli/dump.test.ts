import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, statSync, watch, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { SerializedValue, ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BIN, startCli } from '../support/cli.js';
import { describeValue } from '../support/describe-value.js';
import { everyValue } from '../support/every-value.js';
import { tempDir } from '../support/segments.js';
import { fixture } from './fixture.js';

const HEADER = '{"format":"shmcache-dump","version":1}\n';
const GOOD = '{"key":"a","value":"é"}\n';

function attach(name: string, dir: string) {
  const cache = ShmCache.attach(name, { dir });
  onTestFinished(() => cache.close());
  return cache;
}

function fill(cache: ShmCache, count: number) {
  for (let index = 0; index < count; index++) cache.set(`key:${index}`, 'v'.repeat(100));
}

describe('dump, then restore', () => {
  test('keeps every key, value and expiry, across geometries', async () => {
    const { cache, cli, dir } = fixture();
    const oddKeys = [
      '',
      '\0',
      'a\r\nb',
      '\ud800',
      '\udc00',
      '\ufeffmark',
      '\u2028',
      '__proto__',
      'k'.repeat(4096),
    ];
    const values = new Map<string, unknown>([
      ...Object.entries(everyValue()),
      ...oddKeys.map((key) => [key, key] as const),
    ]);
    for (const [key, value] of values) cache.set(key, value);
    cache.set('timed', 1, { ttl: 3_600_000, staleTtl: 5000 });
    cache.set('custom', new SerializedValue(Uint8Array.of(1, 2, 3)));

    expect((await cli('dump test --output d.gz')).status).toBe(0);
    expect((await cli('restore copy d.gz --size 9MiB --policy fifo --buckets 1024')).status).toBe(0);
    const copy = attach('copy', dir);
    expect([...copy.keys()].sort()).toEqual([...cache.keys()].sort());
    for (const key of values.keys()) {
      expect(describeValue(copy.get(key)), key).toEqual(describeValue(cache.get(key)));
      expect(copy.info(key)).toMatchObject({ type: cache.info(key)?.type, ttl: undefined });
    }
    expect(copy.record('custom')).toEqual(cache.record('custom'));
    expect(copy.record('timed')?.staleTtl).toBe(5000);
    expect(Math.abs(copy.info('timed')!.expiresAt! - cache.info('timed')!.expiresAt!)).toBeLessThan(1000);
  });

  test('through a pipe, a new segment takes the shape of the old, and no copy stays', async () => {
    const { cache, cli, json, dir } = fixture({ size: '6MiB', zoneSize: '512KiB', policy: 'fifo' });
    fill(cache, 3000);
    cache.set('other', 1);
    const env = { TMPDIR: tempDir() };
    const { stdoutBytes: input } = await cli('dump test --prefix key: --gzip');
    expect(await json('restore copy', { input, env })).toMatchObject({
      created: true,
      restored: 3000,
      lost: 0,
    });
    expect(attach('copy', dir).geometry).toEqual(cache.geometry);
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  test('a new segment takes the mode, buckets and stripes too, and a shared mode is said', async () => {
    const { cache, cli, dir } = fixture({ mode: 0o640, buckets: 1000, lockStripes: 2 });
    const { stdout: input } = await cli('dump test');
    expect((await cli('restore copy', { input })).stderr).toContain('mode 640');
    const copy = attach('copy', dir);
    expect([copy.geometry, statSync(copy.path).mode & 0o777]).toEqual([cache.geometry, 0o640]);

    const { stderr } = await cli('restore other --size 8MiB --mode 600 --lock-stripes 4', { input });
    expect(stderr).toContain('add --buckets 1000.');
    expect(stderr).not.toContain('mode');
    const other = attach('other', dir);
    expect([other.geometry, statSync(other.path).mode & 0o777]).toMatchObject([
      { buckets: 65_536, lockStripes: 4 },
      0o600,
    ]);
  });
});

describe('dump', () => {
  test('is a version line, the entries and a count', async () => {
    const { cache, cli } = fixture();
    cache.set('a', 'b');
    expect((await cli('dump test')).stdout).toMatch(
      /^\{"format":"shmcache-dump","version":1,.*\}\n\{"key":"a","value":"b"\}\n\{"count":1\}\n$/,
    );
  });

  test('stalls no writer while its reader does not read, and gives each lasting key once', async () => {
    const { cache, dir } = fixture({ size: '16MiB', lockStripes: 1, lockTimeout: 1000 });
    fill(cache, 30_000);
    const running = startCli(['dump', 'test'], { dir });
    await once(running.child.stdout, 'data');
    running.child.stdout.pause();
    fill(cache, 30_000);
    for (let index = 0; index < 5000; index++) cache.set(`new:${index}`, index);
    expect(running.child.exitCode).toBeNull();
    running.child.stdout.resume();
    const lasting = (await running.result).stdout.match(/"key:\d+"/g);
    expect([lasting?.length, new Set(lasting).size]).toEqual([30_000, 30_000]);
  });

  test('gets past a writer that was killed holding a lock', async () => {
    const { cache, cli, dir } = fixture({ lockStripes: 1 });
    cache.set('a', 'b');
    const root = resolve(BIN, '../..');
    const program = `import { ShmCache } from '${root}/dist/core/index.js';
      import { native } from '${root}/dist/core/native/addon.js';
      const cache = ShmCache.attach('test');
      native.signalAtStep(1, 9, 'table.cc');
      cache.set('half', 'written');`;
    const env = { SHMCACHE_DIR: dir, SHMCACHE_ADDON: `${root}/build/Release/shmcache_checked.node` };
    expect(spawnSync(process.execPath, ['--input-type=module', '-e', program], { env }).signal).toBe(
      'SIGKILL',
    );
    expect((await cli('inspect test --locks')).stdout).toMatch(/bucket lock 0 .*dead/);
    expect(await cli('dump test')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('"value":"b"'),
    });
  });

  test('--output replaces a file only with a whole dump, which is private', async () => {
    const { cache, cli, dir } = fixture({ size: '32MiB' });
    fill(cache, 100_000);
    const out = tempDir();
    const path = `${out}/d.gz`;
    writeFileSync(path, 'old');
    chmodSync(path, 0o644);

    const watcher = watch(out);
    onTestFinished(() => watcher.close());
    const running = startCli(['dump', 'test', '--output', path], { dir });
    await once(watcher, 'change');
    running.child.kill('SIGINT');
    expect((await running.result).signal).toBe('SIGINT');
    expect([readdirSync(out), readFileSync(path, 'utf8')]).toEqual([['d.gz'], 'old']);

    await cli(`dump test --prefix key:9999 --output ${path}`);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(gunzipSync(readFileSync(path)).toString()).toMatch(/\{"count":11\}\n$/);
  });

  test('--output explains a path that it cannot use', async () => {
    const { cache, cli } = fixture();
    expect(await cli('dump test -o absent/d')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('no such file'),
    });
    expect((await cli(`dump test -o ${cache.path}`)).status).toBe(2);
  });
});

describe('restore', () => {
  test('skips and counts what has expired, and leaves other keys alone', async () => {
    const { cache, json } = fixture();
    cache.set('gone', 'newer');
    const input = `${GOOD}{"key":"gone","value":1,"expiresAt":${Date.now() - 1}}\n`;
    expect(await json('restore test', { input })).toMatchObject({ restored: 1, expired: 1 });
    expect(Object.fromEntries(cache.entries())).toEqual({ a: 'é', gone: 'newer' });
  });

  test('names an expiry that is in another unit', async () => {
    const { cli } = fixture();
    const expiring = (expiresAt: number) => `${GOOD}{"key":"b","value":1,"expiresAt":${expiresAt}}\n`;
    const inSeconds = expiring(Math.floor(Date.now() / 1000) + 3600);
    for (const [input, flags, status, message] of [
      [inSeconds, '', 3, /^shmcache: Line 2 .* seconds.* by 1000\.\n$/],
      [inSeconds, ' --skip-invalid', 0, /^Line 2 .* seconds.*\nRestored 1 entry .*1 invalid line/],
      [expiring(3600), '', 0, /^Line 2 .*3600, which is in the year 1970.*\nRestored 1 entry .*1 expired/],
      [expiring(Date.now() * 1000), '', 0, /^Line 2 .*milliseconds since 1970.*\nRestored 2 entries/],
    ] as const) {
      expect(await cli(`restore test${flags}`, { input })).toMatchObject({
        status,
        stderr: expect.stringMatching(message),
      });
    }
  });

  test('takes a dump from a machine whose clock was never set at its word', async () => {
    const header = '{"format":"shmcache-dump","version":1,"dumpedAt":9000000000}';
    const input = `${header}\n${GOOD}{"key":"b","value":1,"expiresAt":9000060000}\n{"count":2}`;
    expect(await fixture().cli('restore test', { input })).toMatchObject({
      status: 0,
      stderr: 'Restored 1 entry to "test"; skipped 1 expired.\n',
    });
  });

  test('reads a file as Windows saves it', async () => {
    const { cache, cli, dir } = fixture();
    writeFileSync(`${dir}/d`, `\ufeff${HEADER}\n${GOOD} \n{"count":1}`.replaceAll('\n', '\r\n'), 'utf16le');
    expect((await cli('restore test d')).status).toBe(0);
    expect(cache.get('a')).toBe('é');
  });

  test.for([
    ['broken JSON', `${GOOD}\n{"key":`, /Line 3 of d is not JSON.*cut short/],
    ['an array of entries', `[${GOOD.trim()}]`, /Line 1 .*jq -c '\.\[\]'/],
    ['an indented array', `[\n  ${GOOD}]`, /Line 1 .*jq -c '\.\[\]'/],
    ['a misspelt field', `${GOOD}{"key":"b","value":1,"ttl":5}`, /Line 2 .*"ttl" is not a field/],
    ['a long key', `${GOOD}{"key":"${'é'.repeat(2049)}","value":1}`, /Line 2 .*key .*4,?096/],
    ['a large value', `${GOOD}{"key":"b","value":"${'v'.repeat(5 << 20)}"}`, /Line 2 .*does not fit/],
    ['a cut at a line end', HEADER + GOOD, /Line 2 .*cut short/],
    ['cut gzip', gzipSync(GOOD.repeat(1000)).subarray(0, -6), /gzip data is cut short/],
    ['nothing', '', /is empty/],
  ] as const)('changes nothing when a file has %s', async ([, contents, cause]) => {
    const { cache, cli, dir } = fixture();
    writeFileSync(`${dir}/d`, contents);
    for (const segment of ['test', 'new']) {
      expect(await cli(`restore ${segment} d`)).toMatchObject({
        status: 3,
        stderr: expect.stringMatching(cause),
      });
    }
    expect(cache.stats().sets).toBe(0);
    expect(readdirSync(dir).sort()).toEqual(['d', 'test.shmcache']);
  });

  test('changes nothing when a pipe is bad, and gives the line in JSON', async () => {
    const { cache, json } = fixture();
    expect(await json('restore test', { input: `${GOOD.repeat(9999)}x` })).toMatchObject({
      error: { code: 'BAD_INPUT', line: 10_000 },
    });
    expect(cache.stats().sets).toBe(0);
  });

  test('refuses a long line without waiting for its end', async () => {
    const running = startCli(['restore', 'test', '--max-line-size', '1KiB'], { dir: fixture().dir });
    running.child.stdin.write('x'.repeat(4096));
    await vi.waitFor(() => expect(running.child.exitCode).toBe(3), 30_000);
    expect((await running.result).stderr).toMatch(/Line 1 .*1,024 bytes/);
  });

  test('--skip-invalid restores the rest, and reports what it passed over', async () => {
    const { cache, cli } = fixture();
    const input = `${HEADER}oops\n${GOOD}{"key":"big","value":"${'v'.repeat(1 << 20)}"}\n{"key":"z","value":0}\n`;
    const { status, stdout, stderr } = await cli('restore test --skip-invalid --json', { input });
    expect([status, JSON.parse(stdout)]).toMatchObject([0, { restored: 2, invalid: 2, complete: false }]);
    expect(stderr).toMatch(/^Line 2 .*\nLine 4 .*\nLine 5 .*cut short/);
    expect([...cache.keys()].sort()).toEqual(['a', 'z']);
  });

  test('says exactly how much did not fit', async () => {
    const { cache, cli, dir } = fixture();
    fill(cache, 20_000);
    await cli('dump test -o d');
    const { status, stdout, stderr } = await cli('restore small d --size 1MiB --json');
    expect([status, stderr]).toEqual([1, expect.stringContaining('does not fit')]);
    expect(JSON.parse(stdout).lost).toBe(20_000 - attach('small', dir).stats().entries);
  });

  test('succeeds when only older entries made way', async () => {
    const { cache, cli } = fixture({ size: '2MiB', policy: 'fifo' });
    fill(cache, 20_000);
    const input = Array.from(
      { length: 300 },
      (_, index) => `{"key":"n${index}","value":"${'v'.repeat(1000)}"}\n`,
    ).join('');
    expect(await cli('restore test', { input })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('evicted'),
    });
  });
});
