// A value of several zones through each command.
import { writeFileSync } from 'node:fs';
import { SerializedValue, ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { fixture } from './fixture.js';

const MIB = 1 << 20;
const SEGMENT = { size: '32MiB' };
/** A period that divides no part's length, so that parts out of order would show. */
const BYTES = Buffer.alloc(3 * MIB, Buffer.from(Array.from({ length: 251 }, (_, index) => 255 - index)));
const TEXT = 'é😀"\\\0 line\n'.repeat(150_000);

test('set and get carry it by a file and by standard input', async () => {
  const { cache, cli, json, dir } = fixture(SEGMENT);
  expect(BYTES.length).toBeGreaterThan(4 * cache.geometry.zoneSize);
  writeFileSync(`${dir}/value`, BYTES);
  await cli('set test bytes --file value');
  await cli('set test text', { input: TEXT });
  expect((await cli('get test bytes')).stdoutBytes.equals(BYTES)).toBe(true);
  expect((await cli('get test text')).stdout === TEXT).toBe(true);
  expect((await json('get test bytes')).value === BYTES.toString('base64')).toBe(true);
});

test('set takes text that fits only as it is stored, at a byte a character', async () => {
  const { cache, cli } = fixture();
  const input = 'é'.repeat(cache.limits.maxValueBytes);
  await cli('set test k', { input });
  expect(cache.get('k') === input).toBe(true);
});

test.for([
  [1, 'a larger --zone-size, or of format 2'],
  [2, 'a larger --size'],
] as const)('a value past the limit of format %i is refused with its remedy', async ([format, remedy]) => {
  const { cli } = fixture({ format });
  const refusals = [
    await cli('set test k', { input: BYTES }),
    await cli('restore test', { input: JSON.stringify({ key: 'k', value: TEXT }) }),
    await cli('stress test --yes --value-size 3MiB'),
  ];
  expect(refusals.map(({ status }) => status)).toEqual([3, 3, 2]);
  for (const { stderr } of refusals) expect(stderr).toContain(remedy);
});

test.for(['', ' --format 1 --size 64MiB'])(
  'dump | restore%s makes a segment that holds it',
  async (flags) => {
    const { cache, cli, dir } = fixture(SEGMENT);
    const values = { bytes: BYTES, text: TEXT, object: { TEXT }, own: new SerializedValue(BYTES), small: 1 };
    for (const [key, value] of Object.entries(values)) cache.set(key, value);
    const { stdoutBytes: input } = await cli('dump test');
    expect(await cli(`restore copy${flags}`, { input })).toMatchObject({ status: 0 });

    using copy = ShmCache.attach('copy', { dir });
    expect(BYTES.equals(copy.get('bytes'))).toBe(true);
    expect(BYTES.equals(copy.record('own').value.bytes)).toBe(true);
    expect([copy.get('text') === TEXT, copy.get('object').TEXT === TEXT, copy.get('small')]).toEqual([
      true,
      true,
      1,
    ]);
  },
);

test('an object is restored if it fits as it is stored, however long its JSON', async () => {
  const { cache, cli, json } = fixture();
  const rows = (length: number) => Array.from({ length }, (_, id) => ({ aLongNameThatIsStoredOnce: id }));
  cache.set('rows', rows(30_000));
  const { stdoutBytes: input } = await cli('dump test');
  expect(input.length).toBeGreaterThan(cache.limits.maxEntryBytes);
  expect(await json('restore copy', { input })).toMatchObject({ restored: 1, lost: 0 });

  const tooLarge = '{"key":"first","value":1}\n' + JSON.stringify({ key: 'rows', value: rows(200_000) });
  expect(await json('restore test', { input: tooLarge })).toMatchObject({
    error: { code: 'BAD_INPUT', message: expect.stringMatching(/Line 2 .*does not fit/) },
  });
  expect([cache.has('first'), cache.get('rows').length]).toEqual([false, 30_000]);
});

test('restore skips a long line that is cut short, and keeps none of it for the next', async () => {
  const { cache, json } = fixture(SEGMENT);
  const line = (key: string) => JSON.stringify({ key, value: key.repeat(2 * MIB) });
  const input = `${line('a').slice(0, -9)}\r\n{"key":"b","value":"b"}\r\n${line('c')}\r\n`;
  expect(await json('restore test --skip-invalid', { input })).toMatchObject({ restored: 2, invalid: 1 });
  expect([cache.get('b'), cache.get('c') === 'c'.repeat(2 * MIB)]).toEqual(['b', true]);
});

test('keys, inspect and verify see one entry, and a zone lists its parts', async () => {
  const { cache, cli, json } = fixture(SEGMENT);
  cache.set('big', BYTES);
  expect(await json('keys test --long')).toMatchObject([{ key: 'big', type: 'bytes', bytes: BYTES.length }]);
  expect((await cli('inspect test --key big')).stdout).toContain('live: bytes of 3 MiB');
  expect((await cli('verify test')).status).toBe(0);

  const zone = cache.inspect().zones.find(({ index }) => cache.zone(index).chunks[0]?.part === 0);
  const { stdout } = await cli(`inspect test --zone ${zone.index}`);
  expect(stdout).toMatch(/entries +0\n[^]* part 0 of big\n.* part 1 of big\n/);
});

test('stress writes and checks it', async () => {
  const { json } = fixture();
  const result = await json('stress --value-size 1MiB-2MiB --keys 8 --duration 300ms');
  expect(result).toMatchObject({ badValues: 0, tooLarge: 0, verified: true });
  expect(result.hits).toBeGreaterThan(0);
});

test('replay stores it whole, after smaller ones', async () => {
  const { json } = fixture();
  const keys = Array.from({ length: 20 }, (_, index) => `k${index},${3 * MIB}`);
  const input = ['key,size', 'small,10', ...keys, keys.at(-1)].join('\n');
  const [result] = (await json('replay - --size 32MiB', { input })).results;
  expect(result).toMatchObject({ tooLarge: 0, missRatio: 21 / 22 });
  expect(result.peakEntries).toBeLessThanOrEqual(11);
});
