import fc from 'fast-check';
import { dumpLines, DumpReader } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { openCache } from '../../../test/support/segments.js';

const header = { format: 'shmcache-dump', version: 1 };
const entry = { key: 'a', value: 'b' };

function readAll(lines: unknown[]) {
  const reader = new DumpReader();
  const entries = lines.flatMap((line) => reader.read(JSON.parse(JSON.stringify(line))) ?? []);
  reader.end();
  return entries;
}

test.each([1, 2] as const)(
  'any key and value comes back from format %i, with the size that format 1 counts',
  (format) => {
    const [cache, first] = [openCache({ format }), openCache({ format: 1 })];
    const text = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: fc.constantFrom('a', 'é', '\ud800') }),
    );
    const anything = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withTypedArray: true,
      stringUnit: 'binary',
    });
    const value = fc.oneof(text, fc.uint8Array().map(Buffer.from), anything).filter((it) => it !== undefined);
    fc.assert(
      fc.property(text, value, (key, stored) => {
        cache.set(key, stored);
        const [read] = readAll([...dumpLines(cache, { prefix: key })]);
        expect([read?.key, read?.value]).toEqual([key, cache.get(key)]);
        first.set(key, stored);
        expect(read?.bytes).toBe(Buffer.byteLength(key) + first.info(key)!.bytes);
        cache.delete(key);
      }),
      { seed: 1, numRuns: 500 },
    );
  },
);

test('a dump cut after any line is noticed', () => {
  const lines = [header, entry, entry, { count: 2 }];
  for (const length of [1, 2, 3]) {
    expect(() => readAll(lines.slice(0, length))).toThrow(/cut short/);
    expect(() => readAll([...lines.slice(0, length), ...lines])).toThrow(/cut short/);
  }
  expect(() => readAll([header, entry, { count: 2 }])).toThrow(/counts 2 entries but holds 1/);
  expect(readAll([entry, ...lines, ...lines, entry])).toHaveLength(6);
});

test('a newer version is refused, and a newer field of the header is not', () => {
  expect(() => readAll([{ ...header, version: 3 }])).toThrow(
    expect.objectContaining({ code: 'FORMAT_TOO_NEW' }),
  );
  expect(readAll([{ ...header, policy: 'later', note: 1 }, { count: 0 }])).toEqual([]);
});

test('the header has the mode, buckets and stripes only where they were chosen, and nonsense is dropped', () => {
  const headerOf = (line) => {
    const reader = new DumpReader();
    reader.read(line);
    return JSON.parse(JSON.stringify(reader.header));
  };
  const chosen = { mode: 0o660, buckets: 100, lockStripes: 2 };
  expect(headerOf(dumpLines(openCache(chosen)).next().value)).toMatchObject({ version: 1, ...chosen });
  const usual = dumpLines(openCache()).next().value;
  expect(Object.keys(usual).join()).toBe('format,version,segment,dumpedAt,size,zoneSize,policy');
  expect(headerOf({ ...header, mode: 0o4755, buckets: 0, lockStripes: 3 })).toEqual(header);
});

describe('the version', () => {
  const versionOf = (...args) => dumpLines(...args).next().value.version;

  test('is 2 only while the dump would hold tags', () => {
    const cache = openCache();
    cache.set('plain', 1);
    expect(versionOf(cache)).toBe(1);
    cache.set('tagged', 1, { tags: ['t'] });
    expect([versionOf(cache), versionOf(cache, { prefix: 'plain' })]).toEqual([2, 1]);
    cache.invalidateTags(['t']);
    expect(versionOf(cache)).toBe(1);
  });

  test("is 2 under the policy 'none', which is read back", () => {
    const [first] = dumpLines(openCache({ policy: 'none' }));
    const reader = new DumpReader();
    reader.read(first);
    expect(reader.header).toMatchObject({ version: 2, policy: 'none' });
  });

  test('is raised ahead of tags that arrive after the header, and a cut anywhere is still noticed', () => {
    const cache = openCache();
    const dump = dumpLines(cache);
    const first = dump.next().value;
    for (const key of ['a', 'b']) cache.set(key, 1, { tags: ['t'] });
    const lines = [first, ...dump];
    const tagged = { tags: ['t'] };
    expect(lines).toMatchObject([
      header,
      { ...header, version: 2, continued: true },
      tagged,
      tagged,
      { count: 2 },
    ]);
    expect(readAll(lines)).toMatchObject([tagged, tagged]);
    for (const length of [1, 2, 3, 4]) expect(() => readAll(lines.slice(0, length))).toThrow(/cut short/);
  });
});

test('a bad line does not upset the count', () => {
  const reader = new DumpReader();
  reader.read(header);
  expect(() => reader.read({ key: 1 })).toThrow();
  reader.skip();
  reader.read({ count: 2 });
  expect(() => reader.end()).not.toThrow();
});

test.for([
  '2040-01-01T02:00:00+02:00',
  '2040-01-01T01:00:00+0100',
  '2039-12-31T20:30-0330',
  '2040-01-01 01:00:00+01',
  '2040-01-01 01:00:00 +0100',
  '2040-01-01 00:00:00 UTC',
  '2040-01-01 00:00:00.000000000 +0000 UTC',
  '2040-01-01t00:00:00z',
  '2040-01-01T00:00:00,000000000+00:00',
  '2040-01-01T01:00:00+01:00[Europe/Paris]',
  '20400101T000000Z',
  'Sun, 01 Jan 2040 00:00:00 GMT',
])('an expiry may be a date with a zone, such as %s', (expiresAt) => {
  expect(readAll([{ ...entry, expiresAt }])[0]?.expiresAt).toBe(Date.UTC(2040, 0));
});

test.for([
  [[entry], /not an array/],
  [{ value: 1 }, /"key" is missing/],
  [{ key: 1, value: 1 }, /"key" must be a string/],
  [{ key: 'a' }, /"value" is missing/],
  [{ ...entry, type: 'constructor' }, /none of/],
  [{ ...entry, type: 'bytes', value: 'not base64!' }, /base64/],
  [{ ...entry, type: 'bigint', value: '' }, /digits/],
  [{ ...entry, type: 'number', value: 'many' }, /a number/],
  [{ ...entry, type: 'tagged', value: { $: 'Nope', v: [] } }, /unknown tag/],
  [{ ...entry, type: 'tagged', value: { $: 'Undefined', v: null } }, /undefined/],
  [{ ...entry, expiresAt: '2040-01-01T00:00:00' }, /with a zone/],
  [{ ...entry, expiresAt: '2041-02-30T00:00:00Z' }, /with a zone/],
  [{ ...entry, expiresAt: '2040-01-01 00:00:00 IST' }, /with a zone/],
  [{ ...entry, expiresAt: '2040-01-01T00:00:00+2500' }, /with a zone/],
  [{ ...entry, expiresAt: '2040-01-01T00:00:00+100' }, /with a zone/],
  [{ ...entry, expiresAt: 'Sat, 30 Feb 2041 00:00:00 GMT' }, /with a zone/],
  [{ ...entry, staleTtl: -1 }, /"staleTtl"/],
  [{ ...entry, tags: 'a' }, /"tags" must be an array/],
  [{ ...entry, tags: ['a', 7] }, /each of "tags" must be a string, not 7/],
  [{ ...entry, tags: ['é'.repeat(2049)] }, /tags takes 4098 bytes/],
  [{ ...entry, tags: Array.from({ length: 1025 }, (_, n) => `${n}`) }, /1025 tags/],
  [{ ...entry, value: JSON.parse('['.repeat(1500) + ']'.repeat(1500)) }, /cannot be stored/],
] as const)('bad line %# is refused with its cause', ([line, cause]) => {
  expect(() => readAll([line])).toThrow(
    expect.objectContaining({ code: 'BAD_DUMP', message: expect.stringMatching(cause) }),
  );
});
