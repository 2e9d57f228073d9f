import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMAND_DOCS, renderCommandDocs } from '../../scripts/lib/command-docs.js';
import { BIN, runCli, startCli } from '../support/cli.js';
import { requireRoot } from '../support/requirements.js';
import { fixture } from './fixture.js';

test('docs/commands.md is up to date (npm run docs:commands), with an example of every command', async () => {
  const docs = await renderCommandDocs();
  expect(readFileSync(COMMAND_DOCS, 'utf8')).toBe(docs);
  for (const section of docs.split('\n## ').slice(2)) {
    expect(section.split('```sh')[1]).toContain(`shmcache ${section.split('\n')[0]}`);
  }
});

test('help and the version go to stdout', async () => {
  expect((await runCli([])).stdout).toMatch(/COMMANDS[^]*restore/);
  expect((await runCli(['help', 'get'])).stdout).toContain('$ shmcache get app user:42');
  expect(await runCli(['lock', 'a', '-h'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('-- COMMAND...'),
  });
  expect((await runCli(['--version'])).stdout).toMatch(/^shmcache\/\d/);
});

test.for([
  ['gte test k', 2, 'Did you mean "get"?'],
  ['get tset k', 3, 'Did you mean "test"?'],
  ['keys test --prefx a', 2, 'Did you mean "--prefix"?'],
  ['get test', 2, 'KEY is missing'],
  ['get test a b', 2, 'Unexpected argument "b"'],
  ['touch test k', 2, '--ttl is missing'],
  ['keys test --sort age', 2, 'size, heat, ttl'],
  ['inspect test --zone 1 --locks', 2, 'does not go with'],
  ['list --owner bob', 2, 'uid'],
  ['get test \x1b[2J\n', 1, '\\x1b[2J\\n'],
] as const)('%j fails with one line', async ([words, status, hint]) => {
  // Input must never be taken for a missing argument.
  const result = await fixture().cli(words, { input: 'k' });
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(/^shmcache: .*[.?]\n$/) });
  expect(result.stderr).toContain(hint);
});

test('with --json an error is JSON, whenever it arises', async () => {
  const { json } = fixture();
  const cases = {
    nonsense: 'USAGE',
    'get --what': 'USAGE',
    'get absent k': 'SEGMENT_NOT_FOUND',
    'get test k': 'KEY_NOT_FOUND',
  };
  for (const [words, code] of Object.entries(cases)) {
    expect(await json(words)).toEqual({ error: { code, message: expect.any(String) } });
  }
});

test('a mistyped name makes no segment', async () => {
  const { cli, dir } = fixture();
  for (const words of ['set a k v', 'incr a k', 'dump a', 'verify a --repair', 'lock a n -- true']) {
    expect((await cli(words)).status).toBe(3);
  }
  expect(readdirSync(dir)).toEqual(['test.shmcache']);
});

test('anyone’s segment may be looked at, but changed only by naming its owner', async (context) => {
  requireRoot(context);
  const { cache, cli } = fixture();
  cache.set('k', 'v');
  chownSync(cache.path, 1234, 1234);
  expect((await cli('get test k')).stdout).toBe('v');
  expect((await cli('dump test')).status).toBe(0);
  expect(await cli('set test k w')).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('--owner 1234'),
  });
  expect((await cli('destroy test --yes')).status).toBe(3);
  expect((await cli('set test k w --owner 1234')).status).toBe(0);
});

test.for(['keys test', 'dump test', 'stats test --every 10ms'])(
  '%s ends quietly on a closed pipe',
  async (words) => {
    const { cache, dir } = fixture({ size: '8MiB' });
    for (let index = 0; index < 20_000; index++) cache.set(String(index).padEnd(100, '.'), 1);
    const running = startCli(words.split(' '), { dir });
    await once(running.child.stdout, 'data');
    running.child.stdout.destroy();
    expect(await running.result).toMatchObject({ status: 0, stderr: '' });
  },
);

test('a full disk is an error', () => {
  const full = openSync('/dev/full', 'w');
  const args = [BIN, 'dump', 'test', '--dir', fixture().dir];
  const result = spawnSync(process.execPath, args, { stdio: ['ignore', full, 'pipe'], encoding: 'utf8' });
  closeSync(full);
  expect(result).toMatchObject({ status: 3, stderr: expect.stringMatching(/^shmcache: .*no space.*\n$/) });
});
