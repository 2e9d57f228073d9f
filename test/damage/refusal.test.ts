import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { randomBytes, seededRandom } from '../support/random.js';
import { tempDir } from '../support/segments.js';

const FORMAT_OFFSET = 8;
const IDENTITY_BYTES = 256;

/** As a later release would write it: in the header, and in the header's copy at the end. */
function withFormat(segment: Buffer, format: number) {
  segment.writeUInt32LE(format, FORMAT_OFFSET);
  segment.writeUInt32LE(format, segment.length - IDENTITY_BYTES + FORMAT_OFFSET);
  return segment;
}

const FOREIGN = { code: 'CORRUPT', says: 'not a shmcache segment' };
const RESIZED = { code: 'CORRUPT', says: 'cut short or extended' };
const NEWER = { code: 'FORMAT_TOO_NEW', says: 'format 3' };

const FILES: { what: string; code: string; says: string; from: (segment: Buffer) => Buffer }[] = [
  { what: 'empty', ...FOREIGN, says: 'empty', from: () => Buffer.alloc(0) },
  { what: 'text', ...FOREIGN, from: () => Buffer.from('listen = 8080\n') },
  { what: 'all zeros', ...FOREIGN, from: (segment) => segment.fill(0) },
  { what: 'noise', ...FOREIGN, from: (segment) => randomBytes(seededRandom(1), segment.length) },
  { what: 'cut within the header', ...RESIZED, from: (segment) => segment.subarray(0, 100) },
  { what: 'cut after the header', ...RESIZED, from: (segment) => segment.subarray(0, 4096) },
  { what: 'one byte short', ...RESIZED, from: (segment) => segment.subarray(0, -1) },
  { what: 'one byte long', ...RESIZED, from: (segment) => Buffer.concat([segment, Buffer.of(0)]) },
  { what: 'of a newer format', ...NEWER, from: (segment) => withFormat(segment, 3) },
  { what: 'of a newer, smaller format', ...NEWER, from: (segment) => withFormat(segment, 3).subarray(0, 64) },
];

function plant(from: (segment: Buffer) => Buffer) {
  const dir = tempDir();
  const cache = ShmCache.create('app', { dir, size: '1MiB' });
  const { path } = cache;
  cache.set('key', 'value');
  cache.close();
  const bytes = from(readFileSync(path));
  writeFileSync(path, bytes);
  const { ino, mode, mtimeMs } = statSync(path);

  function expectUntouched() {
    expect(readFileSync(path).equals(bytes)).toBe(true);
    expect(statSync(path)).toMatchObject({ ino, mode, mtimeMs });
    expect(readdirSync(dir)).toHaveLength(1);
  }
  return { dir, path, expectUntouched };
}

describe('a file that is no usable segment is refused by name, and left untouched', () => {
  test.for(FILES)('by the library: $what', ({ from, code, says }) => {
    const { dir, path, expectUntouched } = plant(from);
    for (const approach of [
      () => ShmCache.open('app', { dir }),
      () => ShmCache.attach('app', { dir }),
      () => ShmCache.attach('app', { dir, readOnly: true }),
      () => ShmCache.repair('app', { dir }),
    ]) {
      expect(approach).toThrow(expect.objectContaining({ code }));
      expect(approach).toThrow(path);
      expect(approach).toThrow(says);
    }
    expect(() => ShmCache.create('app', { dir })).toThrow(
      expect.objectContaining({ code: 'SEGMENT_EXISTS' }),
    );
    expectUntouched();
  });

  const oneOfEach = FILES.filter(({ what }) => /^(empty|text|one byte short|of a newer format)$/.test(what));

  test.for(oneOfEach)('by the command: $what', async ({ from, says }) => {
    const { dir, path, expectUntouched } = plant(from);
    for (const args of [
      ['set', 'app', 'key', 'other'],
      ['verify', 'app', '--repair'],
    ]) {
      const { status, stderr } = await runCli(args, { dir });
      expect(status).toBe(3);
      expect(stderr).toContain(path);
      expect(stderr).toContain(says);
    }
    expectUntouched();
  });
});
