// What people type by habit from other tools is read, or gets an answer that says what to type.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { BIN, runCli } from '../support/cli.js';
import { openTerminal } from '../support/tmux.js';
import { fixture } from './fixture.js';

describe('an argument that is not UTF-8', () => {
  /** Node cannot pass such bytes, so a shell does: `$bad` is "café" in Latin-1. */
  function runInShell(words: string, dir: string) {
    const script = `bad=$(printf 'caf\\351'); exec "$0" "$1" ${words}`;
    const env = { ...process.env, SHMCACHE_DIR: dir };
    return spawnSync('sh', ['-c', script, process.execPath, BIN], { env, cwd: dir, encoding: 'utf8' });
  }

  test('is refused as a key or a value, naming --file', () => {
    const { cache, dir } = fixture();
    for (const words of ['set test "$bad" v', 'set test k "$bad" --type bytes', 'incr test "$bad"']) {
      expect(runInShell(words, dir), words).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(/^shmcache: The argument "caf.* not UTF-8.*--file.*\n$/),
      });
    }
    expect([...cache.keys()]).toEqual([]);
  });

  test('is told from a real U+FFFD in every command', async () => {
    const { cache, cli, dir } = fixture();
    expect((await cli(['set', 'test', 'caf\ufffd', '', '--tag', '\ufffd'])).status).toBe(0);
    for (const words of [
      'delete test "" "$bad"',
      'dump test --output="$bad"',
      'lock test n -- touch "$bad"',
    ]) {
      expect(runInShell(words, dir), words).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('caf\\xe9" is not UTF-8'),
      });
    }
    expect([[...cache.keys()], readdirSync(dir)]).toEqual([['caf\ufffd'], ['test.shmcache']]);
  });

  test.for([
    ['npx has replaced its bytes', { npm_lifecycle_script: "'shmcache'" }],
    ['its bytes cannot be seen', { NODE_OPTIONS: '--title=other' }],
  ] as const)('is not stored where %s, and an old key can still be deleted', async ([, env]) => {
    const { cache, cli } = fixture();
    cache.set('caf\ufffd', 'old');
    expect(await cli('set test caf\ufffd new', { env })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/U\+FFFD.*--file/),
    });
    expect(cache.get('caf\ufffd')).toBe('old');
    expect((await cli('delete test caf\ufffd', { env })).status).toBe(0);
  });
});

test('a choice is read in any case, and other text keeps its own', async () => {
  const { cache, cli, json } = fixture();
  expect(await json('create a --size 2Mi --policy FIFO')).toMatchObject({ size: 2 << 20, policy: 'fifo' });
  expect(await json('resize a --policy=S3-FIFO --owner ANY')).toMatchObject({ policy: 's3fifo' });
  await cli('set test JSON "JSON" --type JSON --ttl 1h30m');
  expect(cache.get('JSON')).toBe('JSON');
  expect(cache.info('JSON')?.ttl).toBeGreaterThan(89 * 60_000);
  expect((await cli('stats test --format Prometheus')).stdout).toContain('# TYPE');
  expect((await cli('completion Fish')).stdout).toContain('complete -c shmcache');
});

describe('a directory that does not exist', () => {
  test.for([
    ['list --dir absent', 3],
    ['top --dir absent', 3],
    ['get test k --dir absent', 3],
    ['destroy test --yes --dir absent', 1],
  ] as const)('is named by %s', async ([words, status]) => {
    expect(await fixture().cli(words)).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringContaining('The directory absent does not exist.'),
    });
  });

  test('is an error in SHMCACHE_DIR too, and in JSON', async () => {
    const { status, stdout } = await runCli(['list', '--json'], { dir: `${fixture().dir}/absent` });
    expect([status, JSON.parse(stdout)]).toMatchObject([3, { error: { code: 'SYSTEM' } }]);
  });
});

test('an output file is never named for a compression that it lacks', async () => {
  const { cli, dir } = fixture();
  for (const [words, remedy] of [
    ['dump test -o d.jsonl.zst', '`zstd`'],
    ['dump test -o d.XZ --gzip', '`xz`'],
    ['dump test -o d.zip', '.gz'],
  ]) {
    expect(await cli(words), words).toMatchObject({ status: 2, stderr: expect.stringContaining(remedy) });
  }
  expect(readdirSync(dir)).toEqual(['test.shmcache']);
  await cli('dump test -o d.gzip');
  expect(gunzipSync(readFileSync(`${dir}/d.gzip`)).toString()).toContain('{"count":0}');
});

describe('a pattern', () => {
  test.for([
    ['keys test --prefix user:*', 0, 'Try --prefix "user:".'],
    ['keys test --prefix user:% --long --json', 0, 'Try --prefix "user:".'],
    ['dump test --prefix ^user:.*', 0, 'Try --prefix "user:".'],
    ['keys test --prefix *', 0, 'not a pattern.\n'],
    ['delete test --prefix user:*', 1, 'Try --prefix "user:".'],
    ['delete test --prefix user:*:cart', 1, 'not a pattern.\n'],
    ['delete test user:*', 1, 'Try --prefix "user:".'],
    ['get test user:*', 1, 'shmcache keys test --prefix "user:"'],
    ['invalidate test product:*', 0, 'not a pattern'],
  ] as const)('in %s matches nothing, and gets a hint', async ([words, status, hint]) => {
    const { cache, cli } = fixture();
    cache.set('user:1', 1, { tags: ['product:7'] });
    expect(await cli(words)).toMatchObject({ status, stderr: expect.stringContaining(hint) });
    expect(cache.get('user:1')).toBe(1);
  });

  test('gets none where keys do start so, or where it is none', async () => {
    const { cache, cli } = fixture();
    cache.set('user:*', 1);
    expect(await cli('keys test --prefix user:* --limit 0')).toMatchObject({ stderr: '' });
    expect(await cli('dump test --prefix user:*')).toMatchObject({ stderr: '' });
    expect(await cli('keys test --prefix /search?q=')).toMatchObject({ stdout: '', stderr: '' });
  });
});

test('a command that reads the terminal says that it is waiting', async (context) => {
  const { cache, dir } = fixture();
  writeFileSync(`${dir}/line`, '{"key":"piped","value":1}\n');
  const shell = openTerminal(context, { dir, columns: 160 });
  for (const [command, prompt, typed] of [
    ['restore test -', 'Type the dump, then press Ctrl-D.', '{"key":"a","value":1}'],
    ['set test b --type number --file /dev/stdin', 'Type the value, then press Ctrl-D.', '2'],
  ]) {
    shell.run(`shmcache ${command}`);
    await shell.shows(prompt);
    shell.type(`${typed}\r`);
    shell.press('C-d');
    await shell.shows('[status 0]');
  }
  shell.run('shmcache restore test - < line && echo was piped | tr a-z A-Z');
  expect(await shell.shows('WAS PIPED')).not.toContain('Type the');
  expect(cache.getMany(['a', 'b', 'piped'])).toEqual([1, 2, 1]);
});
