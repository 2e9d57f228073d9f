import { existsSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectOneInterruptUnderLock } from '../support/ctrl-c.js';
import { openTerminal } from '../support/tmux.js';
import { fixture } from './fixture.js';

test('clear and destroy ask first, and only yes agrees', async (context) => {
  const { cache, dir } = fixture();
  cache.set('k', 'v');
  const shell = openTerminal(context, { dir, columns: 160, rows: 50 });
  shell.run('shmcache clear test');
  await shell.shows(`delete the 1 entry of ${cache.path}. Go ahead? [y/N]`);
  shell.press('Enter');
  await shell.shows('[status 1]');
  expect(cache.get('k')).toBe('v');

  shell.run('shmcache destroy test');
  await shell.shows('which has 1 entry and 1 open handle. Go ahead?');
  shell.type('y\r');
  await shell.shows('[status 0]');
  expect(existsSync(cache.path)).toBe(false);
});

test('stored text cannot steer the terminal', async (context) => {
  const { cache, dir } = fixture();
  const attack = '\x1b]2;owned\x07\x9b2J\r';
  cache.set('text', `${attack}\nsecond line`);
  cache.set('bytes', Buffer.from([0x1b, 0x63, 0xff]));
  cache.set('object', [attack]);
  cache.set(attack, 1);
  const shell = openTerminal(context, { dir, columns: 160, rows: 50 });
  shell.run(
    'for k in text bytes object; do shmcache get test $k; done; shmcache keys test -l; shmcache dump test',
  );
  await shell.shows('[status 0]');
  expect(shell.screen()).toContain('\\x1b]2;owned\\x07\\u009b2J\\r\nsecond line\n\\x1bc\\xff\n[\n');
  expect(shell.screen()).toContain('{"key":"\\u001b]2;owned\\u0007\\u009b2J\\r","value":1}');
  expect(shell.query('#{pane_title}')).not.toContain('owned');
});

test('a command under a lock gets Ctrl-C once', (context) => expectOneInterruptUnderLock(context));

test('progress shows while it waits, and is erased', async (context) => {
  const { cache, dir } = fixture();
  const lock = cache.tryLock('job');
  const shell = openTerminal(context, { dir, columns: 160, rows: 50 });
  shell.run('shmcache lock test job -- true');
  await shell.shows('Waiting for "job"');
  lock?.release();
  await shell.shows('[status 0]');
  expect(shell.screen()).not.toContain('Waiting');
});

test('bash completes commands, segments, files, flags and their values', async (context) => {
  const { dir } = fixture();
  writeFileSync(`${dir}/backup.jsonl`, '');
  const shell = openTerminal(context, { dir, columns: 160, rows: 50 });
  shell.run('eval "$(shmcache completion bash)"');
  await shell.shows('[status 0]');
  shell.type('shmcache rest\tte\tback\t--pol\tfi\t--policy=s\t');
  await shell.shows('$ shmcache restore test backup.jsonl --policy fifo --policy=s3fifo');
});
