import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { describeValue } from '../support/describe-value.js';
import { everyValue } from '../support/every-value.js';
import { fixture } from './fixture.js';

const HOSTILE = 'a\x1b[2J\r\n\0\x9b\u202eb';

describe('get', () => {
  test('prints strings and bytes exactly, and anything else as JSON', async () => {
    const { cache, cli } = fixture();
    const bytes = Buffer.from([0, 255, 27, 10]);
    const cases = [
      [HOSTILE, HOSTILE],
      ['', ''],
      [bytes, bytes],
      [2n ** 70n, '1180591620717411303424\n'],
      [{ a: [1, null] }, '{"a":[1,null]}\n'],
      [new Map([[1, 2]]), '{"$":"Map","v":[1,2]}\n'],
    ] as const;
    for (const [value, printed] of cases) {
      cache.set('k', value);
      expect(await cli('get test k')).toMatchObject({
        status: 0,
        stdoutBytes: Buffer.from(printed),
        stderr: '',
      });
    }
    expect(cache.stats()).toMatchObject({ hits: 0, misses: 0 });
  });

  test('--json gives the entry exactly, where UTF-8 cannot', async () => {
    const { cache, cli, json } = fixture();
    cache.set('k', `${HOSTILE}\ud800`, { ttl: 60_000 });
    expect(await json('get test k')).toEqual({
      key: 'k',
      value: `${HOSTILE}\ud800`,
      expiresAt: expect.any(Number),
    });
    expect((await cli('get test k')).stderr).toContain('--json prints it exactly');
  });

  test('a miss is status 1', async () => {
    expect(await fixture().cli('get test k')).toMatchObject({ status: 1, stdout: '' });
  });
});

describe('set', () => {
  test('takes an argument as each type', async () => {
    const { cache, cli } = fixture();
    await cli(['set', 'test', '', '']);
    await cli('set test number -1.5 --type number --ttl 1.5h');
    await cli('set test json {"a":null} --type json');
    await cli('set test --type bytes -- --help --json');
    expect(Object.fromEntries(cache.entries())).toEqual({
      '': '',
      number: -1.5,
      json: { a: null },
      '--help': Buffer.from('--json'),
    });
    expect(cache.info('number')?.ttl).toBeGreaterThan(5_300_000);
    expect(cache.info('number')?.ttl).toBeLessThanOrEqual(5_400_100);
  });

  test('keeps input exactly, neither trimmed, decoded nor unpacked', async () => {
    const { cache, cli } = fixture();
    const packed = gzipSync('text');
    await cli('set test text', { input: '\ufeff two\r\nlines\n' });
    expect((await cli('set test packed', { input: packed })).stderr).toContain('as bytes');
    expect((await cli('set test refused --type string', { input: packed })).status).toBe(3);
    expect(Object.fromEntries(cache.entries())).toEqual({ text: '\ufeff two\r\nlines\n', packed });
  });

  test.for([
    ['a byte-order mark', Buffer.from('\ufeffé'), 'starts with a byte-order mark'],
    ['UTF-16', Buffer.from('\ufeffé', 'utf16le'), 'iconv -f UTF-16'],
    ['nothing', Buffer.alloc(0), 'standard input is empty'],
  ] as const)(
    'keeps input with %s, and says so unless it was told to take bytes',
    async ([, input, note]) => {
      const { cache, cli } = fixture();
      expect(await cli('set test k', { input })).toMatchObject({
        status: 0,
        stderr: expect.stringContaining(note),
      });
      expect(Buffer.from(cache.get('k') as string)).toEqual(input);
      expect(await cli('set test k --type bytes', { input })).toMatchObject({ status: 0, stderr: '' });
    },
  );

  test('reads JSON as PowerShell saves it', async () => {
    const { cache, cli, dir } = fixture();
    writeFileSync(`${dir}/v.json`, '\ufeff{\r\n  "name": "Zoë"\r\n}\r\n\r\n', 'utf16le');
    await cli('set test k --type json --file v.json');
    expect(cache.get('k')).toEqual({ name: 'Zoë' });
  });

  test.for([
    ['set test k 0x10 --type number', '', 2, 'not a number'],
    ['set test k 9007199254740993 --type number', '', 2, 'exactly'],
    ['set test k --type json', '{"id":9007199254740993}', 3, 'holds 9007199254740993'],
    ['set test k --type json', '{\n"a":1,\n}', 3, 'on line 3'],
    ['set test k {"$":"Nope","v":[]} --type tagged', '', 2, 'unknown tag'],
    ['set test k --type tagged', '{"$":"Undefined","v":null}', 3, 'undefined'],
    ['set test k --file /dev/zero', '', 3, 'a larger --size'],
    ['set test k --file absent', '', 3, 'no such file'],
    ['set test k v --file f', '', 2, 'not both'],
    ['set test k v --ttl 30', '', 2, 'ambiguous'],
    ['set test k v --if-absent', '', 1, 'already'],
  ] as const)('%s %s leaves the key alone', async ([words, input, status, cause]) => {
    const { cache, cli } = fixture();
    cache.set('k', 'before');
    expect(await cli(words, { input })).toMatchObject({ status, stderr: expect.stringContaining(cause) });
    expect(cache.get('k')).toBe('before');
  });

  test('--if-present and --if-absent store when they may', async () => {
    const { cache, cli } = fixture();
    expect((await cli('set test k 1 --if-present')).status).toBe(1);
    expect((await cli('set test k 2 --if-absent')).status).toBe(0);
    expect((await cli('set test k 3 --if-present')).status).toBe(0);
    expect(cache.get('k')).toBe('3');
  });
});

describe('what get prints', () => {
  test('goes back unchanged with --type tagged, which the help of both names', async () => {
    const { cache, cli } = fixture();
    cache.set('k', everyValue());
    const { stdout: input } = await cli('get test k');
    expect(await cli('set test copy --type tagged', { input })).toMatchObject({ status: 0, stderr: '' });
    expect(describeValue(cache.get('copy'))).toEqual(describeValue(cache.get('k')));
    for (const command of ['get', 'set'])
      expect((await cli(`help ${command}`)).stdout).toContain('--type tagged');
  });

  test('goes back with its expiry and tags through --json and restore', async () => {
    const { cache, cli } = fixture();
    cache.set('k', 5n, { ttl: 3_600_000, tags: ['t'] });
    const { stdout: input } = await cli('get test k --json');
    cache.clear();
    await cli('restore test', { input });
    expect(cache.record('k')).toMatchObject({ value: 5n, tags: ['t'], expiresAt: expect.any(Number) });
  });

  test('is plain data to --type json, which says so', async () => {
    const { cache, cli } = fixture();
    cache.set('k', { at: new Date(0) });
    const { stdout: input } = await cli('get test k');
    expect((await cli('set test k --type json', { input })).stderr).toContain('--type tagged');
    expect(cache.get('k')).toEqual({ at: { $: 'Date', v: 0 } });
    expect((await cli('set test k {"$":"USD","price":5} --type json')).stderr).toBe('');
  });
});

test('delete counts what went, and names what was not there', async () => {
  const { cache, cli, json } = fixture();
  for (const key of ['a', 'b', 'c', 'user:1', 'user:2']) cache.set(key, 1);
  expect(await cli('delete test a a')).toMatchObject({ status: 0, stdout: '1\n' });
  expect(await cli('delete test a b')).toMatchObject({
    status: 1,
    stdout: '1\n',
    stderr: expect.stringContaining('"a"'),
  });
  expect(await json('delete test --prefix=user:')).toEqual({ deleted: 2, missing: [] });
  expect((await cli(['delete', 'test', '--prefix', ''])).status).toBe(2);
  expect((await cli(['delete', 'test', 'c', 'x'.repeat(5000)])).status).toBe(3);
  expect([...cache.keys()]).toEqual(['c']);
});

test('incr keeps the type of a counter, and never rounds', async () => {
  const { cache, cli } = fixture();
  cache.set('big', 2n ** 53n);
  cache.set('edge', Number.MAX_SAFE_INTEGER);
  cache.set('text', '5');
  expect((await cli('incr test new --by -3')).stdout).toBe('-3\n');
  expect((await cli('incr test big')).stdout).toBe('9007199254740993\n');
  expect((await cli('incr test edge')).status).toBe(3);
  expect(await cli('incr test text')).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('--type number'),
  });
  expect(cache.getMany(['new', 'big', 'edge'])).toEqual([-3, 2n ** 53n + 1n, Number.MAX_SAFE_INTEGER]);
});

test('touch sets and removes an expiry', async () => {
  const { cache, cli } = fixture();
  cache.set('k', 'v');
  await cli('touch test k --ttl 1d');
  expect(cache.info('k')?.ttl).toBeGreaterThan(86_000_000);
  await cli('touch test k --ttl 0');
  expect(cache.info('k')).toMatchObject({ ttl: undefined });
  expect((await cli('touch test absent --ttl 1s')).status).toBe(1);
});

describe('keys', () => {
  test('escapes keys in a list, and keeps them in JSON', async () => {
    const { cache, cli, json } = fixture();
    cache.set(HOSTILE, 1);
    cache.set('other', 1);
    expect((await cli('keys test --prefix a')).stdout).toBe('a\\x1b[2J\\r\\n\\x00\\u009b\\u202eb\n');
    expect((await json('keys test')).sort()).toEqual([HOSTILE, 'other']);
    cache.set('z❤️👩🏽‍💻', 1);
    expect((await cli('keys test --prefix z')).stdout).toBe('z❤️👩🏽‍💻\n');
    expect(await json('keys test --prefix none')).toEqual([]);
  });

  test('sorts all keys before it limits them', async () => {
    const { cache, cli, json } = fixture();
    for (let index = 0; index < 10_000; index++) cache.set(`k${index}`, 'v');
    cache.set('large', 'v'.repeat(2048), { ttl: 7_200_000 });
    cache.set('soon', 'vv', { ttl: 3_600_000 });
    cache.get('k7');
    expect(await json('keys test --sort ttl --limit 2')).toEqual(['soon', 'large']);
    expect(await json('keys test --sort heat --limit 1 --long')).toMatchObject([
      { key: 'k7', heat: 1, bytes: 1 },
    ]);
    expect(await json('keys test --limit 3')).toHaveLength(3);
    expect((await cli('keys test --long --sort size --limit 2')).stdout).toMatch(
      /^TYPE +SIZE +TTL +HEAT +KEY\nstring +2 KiB +(2h|1h 59m) +0 +large\nstring +2 B .* soon\n$/,
    );
  });
});
