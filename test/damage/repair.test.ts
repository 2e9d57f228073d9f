// Damage aimed at one field. The offsets are those of format 1, in native/engine/format/layout.h.
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runCli } from '../support/cli.js';
import { openCache, tempDir } from '../support/segments.js';
import { byteAt, chunkOf, overwrite, regionsOf } from './damage.js';

const HEADER = { secret: 56, clockOffset: 280 };
const SLOT = { bytes: 1024, inside: 128 };
const ZONE = { bytes: 64, sequence: 12, used: 20 };
const CHUNK = { next: 0, frame: 4, key: 24 };

const KEYS = Array.from({ length: 500 }, (_, index) => `key:${index}`);
const valueOf = (key: string) => `value of ${key}`;
const uint32 = (value: number) => Buffer.from(Uint32Array.of(value).buffer);

function filled(options = {}) {
  const dir = tempDir();
  const cache = openCache({ dir, size: '1MiB', ...options });
  for (const key of KEYS) cache.set(key, valueOf(key));
  const regions = regionsOf(cache);
  const poke = (offset: number, bytes: ArrayLike<number>) => overwrite(cache.path, offset, bytes);
  const headOf = (key: string) => regions.buckets.offset + 4 * cache.locate(key).bucket;
  return { dir, cache, regions, poke, headOf };
}

function expectAllBut(cache: ShmCache, lost: string[]) {
  const kept = KEYS.filter((key) => !lost.includes(key));
  expect(new Map(cache.entries())).toEqual(new Map(kept.map((key) => [key, valueOf(key)])));
  expect(cache.verify()).toEqual({ ok: true, problems: [], repaired: false });
}

/** A key that is last on its chain, so that damage to it hides no other. */
const lastOnChain = (cache: ShmCache) => cache.locate('key:0').entries.at(-1)!;

describe('verify says where the damage is, and repair loses only what it reached', () => {
  test("a bucket's link", () => {
    const { cache, poke, headOf } = filled();
    const { bucket, entries } = cache.locate('key:7');
    const offset = headOf('key:7');
    poke(offset, uint32(0xffff_ffff));

    expect(() => cache.get('key:7')).toThrow(expect.objectContaining({ code: 'CORRUPT' }));
    const problems = [{ where: `bucket ${bucket}`, offset, message: 'a link leads to no chunk' }];
    expect(cache.verify()).toEqual({ ok: false, problems, repaired: false });
    expect(cache.verify({ repair: true })).toEqual({ ok: true, problems, repaired: true });
    expectAllBut(
      cache,
      entries.map(({ key }) => key),
    );
  });

  test('a link that lands on a cleared chunk of its own bucket', () => {
    const { cache, poke, headOf } = filled({ buckets: 1 });
    cache.set('cleared', 'old');
    const { offset } = chunkOf(cache, 'cleared');
    cache.clear();
    poke(headOf('cleared'), uint32(0xfffe_0000 + offset / 8));

    expect(cache.verify({ repair: true })).toMatchObject({ ok: true, repaired: true });
    expectAllBut(cache, KEYS);
  });

  test('a chain that loops', () => {
    const { cache, poke } = filled({ buckets: 1 });
    poke(lastOnChain(cache).offset + CHUNK.next, uint32(0xfffe_0000 + chunkOf(cache, 'key:9').offset / 8));

    expect(() => [...cache.keys()]).toThrow('a chain loops');
    expect(cache.verify({ repair: true }).problems).toMatchObject([{ where: 'bucket 0' }]);
    expectAllBut(cache, []);
  });

  test("a chunk's size, which now covers its neighbours", () => {
    const { cache, poke } = filled({ buckets: 1 });
    const { key, offset, zone } = lastOnChain(cache);
    poke(offset + CHUNK.frame + 1, [4]);

    expect(cache.verify({ repair: true }).problems).toMatchObject([{ where: `zone ${zone}` }]);
    expectAllBut(cache, [key]);
  });

  test("a chunk's size, which now ends short of its neighbour", () => {
    const { cache, poke } = filled({ buckets: 1 });
    const { key, offset, allocatedBytes } = lastOnChain(cache);
    poke(offset + CHUNK.frame, [allocatedBytes / 8 - 1]);

    expect(cache.verify({ repair: true })).toMatchObject({ ok: true, repaired: true });
    expectAllBut(cache, [key]);
  });

  test('the whole zone table, zeroed', () => {
    const { cache, regions, poke } = filled();
    poke(regions['zone table'].offset, Buffer.alloc(regions['zone table'].bytes));

    expect(cache.verify({ repair: true }).problems[0]?.message).toBe("a chunk lies above its zone's top");
    expectAllBut(cache, []);
  });

  test('the header, which keeps anyone from attaching', () => {
    const { dir, cache, poke } = filled();
    poke(HEADER.secret, [byteAt(cache.path, HEADER.secret) ^ 1]);
    cache.close();

    expect(() => ShmCache.open('test', { dir })).toThrow('verify test --repair');
    expect(ShmCache.repair('test', { dir })).toMatchObject({ ok: true, problems: [{ where: 'header' }] });
    expectAllBut(openCache({ dir, size: '1MiB' }), []);
  });

  test('the clock, which would have stopped', async () => {
    const { dir, cache, poke } = filled();
    cache.set('timed', 1, { ttl: 60_000 });
    poke(HEADER.clockOffset, [1, 2, 3, 4, 5, 6, 7, 8]);

    expect(ShmCache.repair('test', { dir })).toMatchObject({ ok: true, problems: [{ where: 'header' }] });
    expectAllBut(cache, []);
    const newcomer = openCache({ dir, size: '1MiB' });
    newcomer.set('brief', 1, { ttl: 5 });
    cache.set('lasting', 1, { ttl: 60_000 });
    await vi.waitFor(() => expect(cache.has('brief')).toBe(false));
    expect(newcomer.has('lasting')).toBe(true);
  });

  test("a vacant slot's flag, which now names a living handle", () => {
    const { dir, cache, regions, poke } = filled();
    poke(regions.attachments.offset + 9 * SLOT.bytes + SLOT.inside, uint32(1 << 12));

    const other = ShmCache.attach('test', { dir, lockTimeout: 100 });
    onTestFinished(() => other.close());
    other.clear();
    expectAllBut(cache, KEYS);
  });

  test('through the command', async () => {
    const { dir, cache, poke, headOf } = filled();
    const { bucket, entries } = cache.locate('key:7');
    poke(headOf('key:7'), uint32(0xffff_ffff));

    const found = await runCli(['verify', 'test'], { dir });
    expect(found.status).toBe(1);
    expect(found.stdout).toMatch(new RegExp(`bucket ${bucket} .*a link leads to no chunk`));

    poke(0, Buffer.alloc(64));
    const mended = await runCli(['verify', 'test', '--repair', '--json'], { dir });
    expect(mended.status).toBe(0);
    expect(JSON.parse(mended.stdout)).toMatchObject({
      repaired: true,
      problems: [{ where: 'header' }, { where: `bucket ${bucket}` }],
    });
    expect((await runCli(['verify', 'test'], { dir })).status).toBe(0);
    expectAllBut(
      cache,
      entries.map(({ key }) => key),
    );
  });
});

describe('repair brings back nothing', () => {
  test('that was deleted while damage hid it', () => {
    const { cache, poke, headOf } = filled();
    poke(headOf('key:7'), uint32(0));
    cache.set('key:7', 'newer');
    cache.delete('key:7');

    expect(cache.verify({ repair: true })).toMatchObject({ ok: true, repaired: true });
    expect(cache.get('key:7')).toBeUndefined();
  });

  test.for([0, 1])("that was cleared, when a zone's top rises over it and its sequence is %i", (sequence) => {
    const { cache, regions, poke } = filled();
    const { zone, offset, allocatedBytes } = chunkOf(cache, 'key:9');
    cache.clear();
    const row = regions['zone table'].offset + zone * ZONE.bytes;
    poke(row + ZONE.sequence, uint32(sequence));
    poke(row + ZONE.used, uint32(offset + allocatedBytes - regions.zones.offset));

    expect(cache.verify({ repair: true })).toMatchObject({ ok: true, repaired: true });
    expectAllBut(cache, KEYS);
  });

  // A chunk keeps six bits of its key's hash, so about four of these pass for sound there.
  test('under the name that damage has made of its key', () => {
    const cache = openCache({ size: '1MiB' });
    for (let round = 0; round < 256; round++) {
      // The two may share a bucket, and then nothing tells the damaged key from a sound one.
      if (cache.locate(`a${round}`).bucket === cache.locate(`b${round}`).bucket) continue;
      cache.set(`a${round}`, 'of a');
      overwrite(cache.path, chunkOf(cache, `a${round}`).offset + CHUNK.key, Buffer.from('b'));
      cache.verify({ repair: true });
      expect([...cache.keys()]).toEqual([]);
    }
  });
});
