import zlib from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readText } from '../../../dist/cli/input/text.js';

const HAS_ZSTD = 'createZstdDecompress' in zlib;
const TEXT = 'a\nb\na\n';

/** One frame with one block that is stored as it is, so that no compressor is needed. */
function frame(text: string, windowLog = 10): Buffer {
  const lastRawBlock = Buffer.alloc(3);
  lastRawBlock.writeUIntLE((text.length << 3) | 1, 0, 3);
  const head = Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3);
  return Buffer.concat([head, lastRawBlock, Buffer.from(text)]);
}

function read(...parts: Buffer[]): Promise<string> {
  async function* bytes() {
    yield Buffer.concat(parts);
  }
  return readText({ name: 'input', bytes: bytes() }, { maxBytes: 1000 });
}

test.skipIf(HAS_ZSTD)('a Node.js without zstd says which has it, and what to do', async () => {
  await expect(read(frame(TEXT))).rejects.toThrow(/Node\.js 22\.15 or later.*`zstd -dc`/);
});

describe.runIf(HAS_ZSTD)('zstd', () => {
  test('is read, in one frame or several', async () => {
    const skippable = Buffer.from('502a4d180400000001020304', 'hex');
    expect(await read(frame(TEXT))).toBe(TEXT);
    expect(await read(skippable, frame(TEXT), frame(TEXT))).toBe(TEXT + TEXT);
  });

  test.each([
    ['is cut short', [frame(TEXT).subarray(0, -2)]],
    ['is damaged', [Buffer.from(frame(TEXT)).fill(0xff, 6, 9)]],
    ['more follows', [frame(TEXT), Buffer.from('c\nd\ne\nf\n')]],
    ['--long=31', [frame(TEXT, 30)]],
  ])('is refused with "%s"', async (message, parts) => {
    await expect(read(...parts)).rejects.toThrow(message);
  });
});
