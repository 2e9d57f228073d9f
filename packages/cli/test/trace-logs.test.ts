import { describe, expect, test } from 'vitest';
import { Operation, UNKNOWN_BYTES } from '../../../dist/cli/trace/requests.js';
import { readTrace } from '../../../test/support/traces.js';

const { get, getOnly, set, add, replace, append, touch, clear, hit, miss, lookup } = Operation;
const lines = (...all: unknown[]) =>
  all.map((line) => (typeof line === 'string' ? line : JSON.stringify(line))).join('\n');
const reasons = ({ skipped }) => Object.fromEntries(skipped.map(({ reason, rows }) => [reason, rows]));

describe('logs of HTTP requests', () => {
  const REQUESTS = [
    ['GET', '/a?x=1,2', 200, 700],
    ['POST', '/a', 200, 5],
    ['GET', '/b', 404, 9],
    ['GET', '/a?x=1,2', 304, 0],
    ['GET', '/c', 200, 80],
  ];
  const AGENT = '"-" "Agent/1.0 (one; two, three)"';
  const common = (method, url, status, bytes) =>
    `198.51.100.7 - ann [01/Feb/2026:10:00:00 +0100] "${method} ${url} HTTP/2.0" ${status} ${bytes || '-'}`;

  test.each<[string, (...request) => unknown, string?]>([
    ['the common format', common],
    ['the combined format', (...request) => `${common(...request)} ${AGENT} 0.004`],
    ["with pm2's prefix", (...request) => `0|web  | ${common(...request)} ${AGENT}`],
    ["morgan's tiny", (method, url, status, bytes) => `${method} ${url} ${status} ${bytes} - 1.250 ms`],
    [
      "morgan's short",
      (method, url, status, bytes) => `::1 - ${method} ${url} HTTP/1.1 ${status} ${bytes} - 2 ms`,
    ],
    [
      "morgan's dev",
      (method, url, status, bytes) =>
        `\x1b[0m${method} ${url} \x1b[32m${status}\x1b[0m 1.2 ms - ${bytes}\x1b[0m`,
    ],
    [
      "a load balancer's",
      (method, url, status, bytes) =>
        `h2 2026-02-01T09:00:00.1Z app/lb/1 198.51.100.7:1 10.0.0.1:80 0.0 0.1 0.0 ${status} ${status} 34 ${bytes} "${method} ${url} HTTP/1.1" "x"`,
    ],
    [
      "HAProxy's",
      (method, url, status, bytes) =>
        `Feb  1 10:00:00 lb haproxy[7]: 198.51.100.7:1 [01/Feb/2026:10:00:00.123] www app/a 0/0/1/2/3 ${status} ${bytes} - - ---- 1/1/0/0/0 0/0 {a.example} "${method} ${url} HTTP/1.1"`,
    ],
    [
      "the W3C's",
      (method, url, status, bytes) => `2026-02-01\t09:00:00\t${bytes}\t${method}\t${url}\t${status}\t34`,
      '#Version: 1.0\n#Fields: date time sc-bytes cs-method cs-uri-stem sc-status cs-bytes',
    ],
    [
      'CSV',
      (method, url, status, bytes) => `${method},"${url}",${status},${bytes}`,
      'method,path,status,bytes',
    ],
    [
      "pino-http's",
      (method, url, statusCode, bytes) => ({
        req: { method, url, query: { key: 'secret' }, headers: { 'content-length': '3' } },
        res: { statusCode, headers: { 'content-length': String(bytes) } },
        msg: 'request completed',
      }),
    ],
    [
      "Caddy's",
      (method, uri, status, size) => ({ ts: 1.5, request: { method, uri }, bytes_read: 3, size, status }),
    ],
    [
      "nginx's JSON",
      (method, url, status, bytes) => ({
        request: `${method} ${url} HTTP/1.1`,
        status,
        body_bytes_sent: bytes,
      }),
    ],
    [
      "Heroku's router",
      (method, url, status, bytes) =>
        `2026-02-01T09:00:00Z heroku[router]: at=info method=${method} path="${url}" status=${status} bytes=${bytes}`,
    ],
  ])('%s', async (_, format, header) => {
    const trace = await readTrace(lines(header ?? '', ...REQUESTS.map((request) => format(...request))));
    expect(trace.columns).toMatchObject({
      keys: ['/a?x=1,2', '/a?x=1,2', '/c'],
      valueBytes: [700, UNKNOWN_BYTES, 80],
    });
    expect(reasons(trace)).toEqual({ POST: 1, 'with status 404': 1 });
    expect(trace.warnings).toEqual([]);
  });

  test("keeps sites apart, and skips a client's garbage", async () => {
    const line = common('GET', '/', 200, 1);
    const garbage = line.replace(/".*"/, String.raw`"\x16\x03\""`);
    const trace = await readTrace(
      lines(`a.example:443 ${line}`, `a.example:443 ${garbage}`, `b.example:80 ${line}`),
    );
    expect(trace.columns.keys).toEqual(['a.example/', 'b.example/']);
    expect(reasons(trace)).toEqual({ 'without a request': 1 });
  });
});

describe("an application's log", () => {
  const CALLS = [
    ['get', 'user:1', undefined],
    ['set', 'user:1', 50],
    ['del', 'user:2', undefined],
  ];

  test.each<[string, (...call) => unknown, object?]>([
    ['with a field for each thing', (op, key, size) => ({ level: 30, op, key, size })],
    ['with nested fields', (op, key, bytes) => ({ cache: { op, key, bytes } })],
    [
      'with the operation in its message',
      (op, cacheKey, size) => ({ cacheKey, size, msg: `cache.${op} done` }),
    ],
    ['with the operation under any name', (kind, key, size) => ({ kind, key, size })],
    ["behind pm2's time", (op, key, size) => `2026-02-01T09:00:00: ${JSON.stringify({ op, key, size })}`],
    [
      'wrapped by Docker',
      (op, key, size) => ({ log: `${JSON.stringify({ op, key, size })}\n`, stream: 'stdout' }),
    ],
    ['in logfmt', (op, key, size) => `level=info msg="cache ${op}" key=${key} size=${size ?? ''}`],
    [
      'in words followed by pairs',
      (op, key, size) => `2026-02-01T09:00:00Z [info] cache ${op} key=${key} size=${size ?? ''}`,
    ],
    [
      'with fields that flags name',
      (verb, id, n) => ({ key: 'other', c: { verb, id, n } }),
      { keyColumn: 'c.id', sizeColumn: 'c.n', opColumn: 'c.verb' },
    ],
  ])('%s', async (_, format, options) => {
    const { columns } = await readTrace(lines(...CALLS.map((call) => format(...call))), options);
    expect(columns).toEqual({
      keys: ['user:1', 'user:1', 'user:2'],
      valueBytes: [UNKNOWN_BYTES, 50, UNKNOWN_BYTES],
      operations: [lookup, set, Operation.delete],
    });
  });

  test('counts the lines that are about other things, and warns of those that it cannot read', async () => {
    const trace = await readTrace(
      lines('Listening', { msg: 'ready' }, { key: 'a' }, { key: ['a', 7] }, '{"key":"b'),
    );
    expect(trace.columns.keys).toEqual(['a', 'a', '7']);
    expect(reasons(trace)).toEqual({ 'not in JSON Lines': 2, 'without a key': 1 });
    expect(trace.warnings).toEqual([expect.stringMatching(/may be requests: 2 rows .* line 1 of trace/)]);
  });

  test.each([
    [{ ttl: 5 }, {}, 5, 1],
    [{ ttl: 5000 }, { ttlUnit: 'ms' }, 5, 0],
    [{ ttlMs: 1500 }, {}, 1.5, 0],
    [{ ttl_seconds: 5 }, {}, 5, 0],
  ])('reads %j with %j as %d s, with %d warnings', async (ttl, options, seconds, warnings) => {
    const trace = await readTrace(lines({ time: 1_800_000_000_250, key: 'a', ...ttl }), options);
    expect(trace.columns).toMatchObject({ timesSeconds: [1_800_000_000.25], ttlsSeconds: [seconds] });
    expect(trace.warnings).toHaveLength(warnings);
  });

  describe.each<[string, (message: string, id: number) => unknown, string | number]>([
    ['JSON Lines', (msg, id) => ({ id, msg }), 'msg'],
    ['JSON Lines, under any name', (text, id) => ({ id, text }), 'text'],
    ['logfmt', (message, id) => `id=${id} msg="${message}"`, 'msg'],
    ['a table', (message, id) => `${id},${message}`, 2],
  ])('with its keys inside messages, in %s', (_, format, keyColumn) => {
    const text = lines(...['cache miss a', 'cache set a', 'cache hit a', 'cache hit a'].map(format));

    test('is refused, and the messages are not offered as keys', async () => {
      const { message } = await readTrace(text).catch((error) => error);
      expect(message).toMatch(/key inside a message, as in "cache miss a", needs a field of its own/);
      expect(message).not.toMatch(/for "cache miss a"|--delimiter none/);
    });

    test('is warned of when the messages are chosen all the same', async () => {
      const options = { keyColumn, ...(keyColumn === 2 && { delimiter: 'comma' }) };
      expect((await readTrace(text, options)).warnings).toEqual([
        expect.stringMatching(/holds the operation as well as the key/),
      ]);
    });
  });

  test('is offered no flag where nothing but its messages varies', async () => {
    const text = lines(...['cache get a in 3 ms', 'cache get b in 1 ms'].map((msg) => ({ level: 30, msg })));
    const { message } = await readTrace(text).catch((error) => error);
    expect(message).toMatch(/needs a field of its own/);
    expect(message).not.toContain('--key-column');
  });

  test('is not offered whole lines where they differ by their operation', async () => {
    const { message } = await readTrace('get a\nset a\nget a').catch((error) => error);
    expect(message).toMatch(/2 for "a"\)\.$/);
  });

  test('is offered keys of several words, of which some name an operation', async () => {
    const queries = ['how to get there', 'chess set', 'red shoes', 'blue hats', 'green socks'];
    const text = lines(...[...queries, ...queries].map((query) => ({ query })));
    await expect(readTrace(text)).rejects.toThrow('(query for "how to get there")');
    expect((await readTrace(text, { keyColumn: 'query' })).warnings).toEqual([]);
  });

  test('names the flag for a field that comes late, which then reads it', async () => {
    const text = lines(...Array.from({ length: 300 }, (_, n) => ({ key: n % 20 })), { key: 1, size: 9 });
    expect((await readTrace(text)).warnings).toEqual([
      expect.stringMatching(/line 301 .* --size-column "size"/),
    ]);
    expect((await readTrace(text, { sizeColumn: 'size' })).columns.valueBytes.at(-1)).toBe(9);
  });

  test('leaves a table with JSON in a column, and keys that are JSON lists, as they are', async () => {
    expect((await readTrace('key\tnote\na\t{"key":1}\nb\t{"key":2}')).columns.keys).toEqual(['a', 'b']);
    expect((await readTrace('["a"]\n["b"]')).columns.keys).toEqual(['["a"]', '["b"]']);
  });
});

describe("Redis's MONITOR", () => {
  const monitor = (command: string, database = 0) =>
    `1800000000.500000 [${database} [::1]:50000] ${command.replace(/\S+/g, '"$&"')}`;

  test.each([
    ['MGET a b', ['a', 'b'], [lookup, lookup], undefined, [0, 0]],
    [String.raw`set a \x00\"\\z px 1500`, ['a'], [set], [4], [1.5]],
    ['SET a ex NX EXAT 1800000010', ['a'], [add], [2], [9.5]],
    ['set a v XX GET', ['a', 'a'], [lookup, replace], [UNKNOWN_BYTES, 1], [0, 0]],
    ['setex a 60 value', ['a'], [set], [5], [60]],
    ['mset a 1 b 22', ['a', 'b'], [set, set], [1, 2], [0, 0]],
    ['append a 123', ['a'], [append], [3], [0]],
    ['getex a ex 7', ['a', 'a'], [lookup, touch], undefined, [0, 7]],
    ['pexpire a 250', ['a'], [touch], undefined, [0.25]],
    ['expire a -1', ['a'], [Operation.delete], undefined, [0]],
    ['unlink a b', ['a', 'b'], [Operation.delete, Operation.delete], undefined, [0, 0]],
    ['flushall', ['*'], [clear], undefined, [0]],
  ])('%s', async (command, keys, operations, valueBytes, ttlsSeconds) => {
    const { columns } = await readTrace(lines('OK', monitor(command)));
    expect(columns).toMatchObject({ keys, operations, ttlsSeconds, ...(valueBytes && { valueBytes }) });
  });

  test('keeps databases apart, takes a large value, and warns of hashes but not of PING', async () => {
    const commands = ['get a', `set a ${'v'.repeat(100_000)}`, 'ping', 'hget h f'].map((each) =>
      monitor(each),
    );
    const trace = await readTrace(lines(...commands, monitor('get a', 2)));
    expect(trace.columns).toMatchObject({ keys: ['a', 'a', 'a (database 2)'], keyBytes: [1, 1, 1] });
    expect(trace.columns.valueBytes[1]).toBe(100_000);
    expect(reasons(trace)).toEqual({ PING: 1, HGET: 1 });
    expect(trace.warnings).toEqual([expect.stringContaining('1 row (1 HGET)')]);
  });
});

test("memcached's watch", async () => {
  const events = [
    'type=item_get key=a%3Ab status=not_found clsid=0 cfd=9 size=0',
    'type=item_store key=a%3Ab status=stored cmd=add ttl=30 clsid=1 cfd=9 size=70',
    'type=item_store key=a%3Ab status=not_stored cmd=add ttl=30 clsid=1 cfd=9 size=5',
    'type=item_get key=a%3Ab status=found clsid=1 cfd=9 size=70',
    'type=eviction key=c fetch=no ttl=-1 la=3 clsid=1',
    'type=deleted key=%FF cmd=delete clsid=1 cfd=9 size=3',
  ];
  const trace = await readTrace(lines('OK', ...events.map((event, n) => `ts=100.62500 gid=${n} ${event}`)));
  expect(trace.columns).toEqual({
    keys: ['a:b', 'a:b', 'a:b', '%FF'],
    operations: [miss, set, hit, Operation.delete],
    valueBytes: [UNKNOWN_BYTES, 70, 70, UNKNOWN_BYTES],
    timesSeconds: Array(4).fill(100.0625),
    ttlsSeconds: [0, 30, 0, 0],
  });
  expect(reasons(trace)).toEqual({ 'with a store that failed': 1, eviction: 1 });
});

describe('a table', () => {
  test("of CacheLib's repeats each row, and has leases and the keys' real lengths", async () => {
    const text = 'key,op,size,op_count,key_size\n7,GET_LEASE,0,2,40\n7,SET_LEASE,90,1,40\n7,GET,90,70000,40';
    const { keys, operations, keyBytes } = (await readTrace(text)).columns;
    expect(keys).toHaveLength(70_003);
    expect([operations.slice(0, 4), keyBytes.at(-1)]).toEqual([[getOnly, getOnly, set, get], 40]);
  });

  test('has no size where a cell says so', async () => {
    const { columns } = await readTrace('key,op,size\na,get,\na,get,-\na,set,NULL\na,get,0');
    expect(columns).toMatchObject({
      valueBytes: [...Array(3).fill(UNKNOWN_BYTES), 0],
      operations: [get, get, set, getOnly],
    });
  });

  test.each([
    '1800000000.9',
    '1800000000900',
    '1800000000900000',
    '1.8e18',
    '2027-01-15T08:00:00Z',
    '2027-01-15 08:00:00.900',
    '2027-01-15T09:30:00+0130',
    '2027-01-15 03:00:00-05',
    '15/Jan/2027:09:00:00 +0100',
  ])('has the time %s, and a TTL of -1 for none', async (time) => {
    const { columns } = await readTrace(`time,key,ttl\n${time},a,-1`);
    expect(columns).toMatchObject({ timesSeconds: [1_800_000_000], ttlsSeconds: [0] });
  });

  test.each(['1 get a\n2 set a', '1 cache:get a\n2 cache:set a', '1 lru.get a\n2 lru.set a'])(
    'without a header has its sets told from its gets: %j',
    async (text) => {
      expect((await readTrace(text, { keyColumn: 3 })).columns.operations).toEqual([get, set]);
    },
  );

  test('without a header has the columns named that were ignored, and those that may be sizes', async () => {
    const text = '1 /a 5120 x\n2 /b 900 x\n3 /a 5120 x';
    expect(await readTrace(text, { keyColumn: 2 })).toMatchObject({
      layout: 'space-separated: key in column 2; ignoring column 1, column 3, column 4',
      warnings: [expect.stringMatching(/If column 3 has .* --size-column/)],
    });
    expect((await readTrace(text, { keyColumn: 2, sizeColumn: 3 })).warnings).toEqual([]);
  });
});

test.each([
  ['a\nb\nc', /^No key repeats.*--key-column/],
  ['key,n\n200,1\n200,2', /^Every request is for one key, "200"/],
  ['GET\nPOST\n'.repeat(500), /^There are only 2 keys/],
  ['key,op\na,get\nb,get\na,get\nb,frob', /1 with the operation "frob".* line 5/],
  [`0,a,1,5,1,got,0\n${'0,a,1,5,1,get,0\n0,b,1,5,1,get,0\n'.repeat(3)}`, /"got".* line 1/],
  ['key,op\na,R\nb,W\na,R', /Every row was taken for a get, as "op" has no known operation/],
  [
    lines(...['cache get', 'cache miss', 'cache get'].map((msg, n) => ({ key: n >> 1, msg }))),
    /both gets and hits or misses/,
  ],
  [
    lines(
      ...['looked', 'looked', 'looked', 'cache set', 'cache set'].map((msg, n) => ({ key: n % 3, msg })),
      { key: 0, msg: 'set' },
      { key: 0, msg: 'looked' },
    ),
    /4 with the operation "looked"/,
  ],
  ['key,size_kb\na,1\nb,1\na,1', /"size_kb" .* --size-column/],
  ['key,when,ttl\na,1,1\nb,1,1\na,1,1', /TTLs in "ttl" were not followed.*--time-column/],
])('warns of doubtful trace %#', async (text, warning) => {
  expect((await readTrace(text)).warnings).toEqual([expect.stringMatching(warning)]);
});

test.each([
  ['[\n  {\n    "key": "a"\n  }\n]', {}, /jq -c '\.\[\]'/],
  ['[{"key":"a"},{"key":"b"}]', {}, /jq -c '\.\[\]'/],
  ['{\n  "key": "a"\n}', {}, /`jq -c \.`/],
  [
    '1\ta\n2\tb',
    {},
    /tab-separated fields.* Give --key-column with its position \(1 for "1", 2 for "a"\)\.$/,
  ],
  [`1 ${'x '.repeat(13)}a\n2 ${'x '.repeat(13)}b`, {}, /12 for "x", and so on up to 15\)/],
  ['n,key\n1,a\nTotal,', {}, /Line 3 .* totals/],
  ['{"key":9007199254740993}', {}, /Line 1 .* too large a number/],
  ['{"key":"a"}', { sizeColumn: 'sise' }, /"sise", but no request in trace has that field/],
  ['{"id":"a"}', { keyColumn: 'ID2' }, /"ID2", but .* \(id for "a"\)/],
  ['1.5 [0 lua] "get" "a"', { keyColumn: 'key' }, /Redis's MONITOR. It needs no flags/],
  ['1.5 [0 lua] "ping"', {}, /no requests in trace: it skipped 1 row \(1 PING\)/],
])('refuses %j with %j', async (text, options, message) => {
  await expect(readTrace(text, options)).rejects.toThrow(message);
});

describe("a refusal's flags read the file rightly", () => {
  test.each([
    ['1 u:1\n2 u:2\n3 u:1', /--key-column .* (?<keyColumn>\d) for "u:1"/],
    [
      '1 u:1 (a; b)\n2 u:2 (a; b)\n3 u:1 (a; b)',
      /--delimiter (?<delimiter>\w+) and [^(]*\(1 for "1", (?<keyColumn>\d) for "u:1"/,
    ],
    [lines(...['u:1', 'u:2', 'u:1'].map((id) => ({ pid: 7, c: { id } }))), /\((?<keyColumn>\S+) for "u:1"/],
  ])('%j', async (text, suggestion) => {
    const { message } = await readTrace(text).catch((error) => error);
    // Each line has a number of its own, so whole lines would all be misses.
    expect(message).not.toContain('--delimiter none');
    const { delimiter, keyColumn } = suggestion.exec(message).groups;
    const { columns } = await readTrace(text, { delimiter, keyColumn: Number(keyColumn) || keyColumn });
    expect(columns.keys).toEqual(['u:1', 'u:2', 'u:1']);
  });
});

describe('several files', () => {
  const dated = (...seconds) => lines(...seconds.map((n) => ({ time: 1_800_000_000 + n, key: n })));

  test('are merged by their dates, whatever their layouts, and an empty one is passed over', async () => {
    const trace = await readTrace([dated(2, 5), '', 'key,size,ts\n1,9,1800000001\n4,9,1800000004', dated(3)]);
    expect(trace.columns.keys).toEqual(['1', '2', '3', '4', '5']);
    expect(trace.columns.valueBytes).toEqual([9, UNKNOWN_BYTES, UNKNOWN_BYTES, 9, UNKNOWN_BYTES]);
    expect(trace.layout).toMatch(/^3 files, merged by time: JSON Lines.* \| comma-separated/);
  });

  test('follow one another without dates, on one clock', async () => {
    const part = 'time,key,ttl\n0,a,1\n10,b,1';
    const trace = await readTrace([part, part]);
    expect(trace.columns).toMatchObject({ keys: ['a', 'b', 'a', 'b'], timesSeconds: [0, 10, 10, 20] });
    expect(trace.layout).toMatch(/^2 files, one after another/);
  });

  test('are named in errors', async () => {
    await expect(readTrace(['a', 'key,size\nb,big'])).rejects.toThrow('Line 2 of trace2');
  });
});
