import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readLines, readText } from '../../../dist/cli/input/text.js';
import { tempDir } from '../../../test/support/segments.js';

function inChunks(bytes: Buffer, chunkBytes = 1 << 16) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return { name: 'input', bytes: chunks() };
}

async function linesOf(source, options = {}) {
  const all: string[] = [];
  for await (const { firstLine, lines } of readLines(source, { maxLineBytes: 100, ...options })) {
    expect(firstLine).toBe(all.length + 1);
    all.push(...lines);
  }
  return all;
}

const ENCODERS = {
  utf8: (text: string) => Buffer.from(text),
  utf16le: (text: string) => Buffer.from(text, 'utf16le'),
  utf16be: (text: string) => Buffer.from(text, 'utf16le').swap16(),
};

describe('readLines', () => {
  test('gives the same lines however they are saved and however the bytes arrive', async () => {
    const line = fc.string({ unit: fc.constantFrom('a', '7', ' ', 'é', '一', '鍵', '😀'), maxLength: 12 });
    const saved = fc.record({
      middle: fc.array(line, { minLength: 150, maxLength: 300 }),
      encode: fc.constantFrom(...Object.values(ENCODERS)),
      mark: fc.constantFrom('', '\ufeff'),
      lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
      finalLineEnd: fc.boolean(),
      gzip: fc.boolean(),
      chunkBytes: fc.integer({ min: 1, max: 50 }),
    });
    const property = fc.asyncProperty(saved, async (file) => {
      const lines = ['first', ...file.middle, 'last'];
      const bytes = file.encode(
        file.mark + lines.join(file.lineEnd) + (file.finalLineEnd ? file.lineEnd : ''),
      );
      expect(await linesOf(inChunks(file.gzip ? gzipSync(bytes) : bytes, file.chunkBytes))).toEqual(lines);
    });
    await fc.assert(property, { seed: 1, numRuns: 80 });
  });

  test('reads a file, an empty file, and files joined with their marks', async () => {
    const path = join(tempDir(), 'joined');
    writeFileSync(path, '');
    expect(await linesOf(path)).toEqual([]);
    writeFileSync(path, Buffer.concat([gzipSync('\ufeffa\n'), gzipSync('\ufeffb\n')]));
    expect(await linesOf(path)).toEqual(['a', 'b']);
  });

  const packed = gzipSync('key\n'.repeat(1000));
  test.each([
    ['Line 2 of input is not valid UTF-8', Buffer.from('a\ncaf\xe9\n', 'latin1')],
    ['Line 2 of input is not valid UTF-16LE', ENCODERS.utf16le('\ufeffa\n\ud83dx\n')],
    ['Line 2 of input is not valid UTF-16BE', ENCODERS.utf16be('\ufeffa\nbc').subarray(0, -1)],
    ['Line 2 of input is longer than the limit of 100 bytes', Buffer.from(`a\n${'é'.repeat(51)}\nb\n`)],
    ['gzip data is cut short', packed.subarray(0, -5)],
    ['gzip data is damaged', Buffer.concat([packed.subarray(0, -8), Buffer.alloc(8, 1)])],
    ['UTF-32', Buffer.from('fffe000061000000', 'hex')],
    ['xz -dc', Buffer.from('fd377a585a000004', 'hex')],
    ['not text', Buffer.from('000000010000000200000003', 'hex')],
  ])('refuses with "%s"', async (message, bytes) => {
    await expect(linesOf(inChunks(bytes))).rejects.toThrow(message);
  });

  test('names a file that is missing or a directory', async () => {
    const dir = tempDir();
    await expect(linesOf(join(dir, 'none'))).rejects.toThrow(/none: no such file or directory\.$/);
    await expect(linesOf(dir)).rejects.toThrow('it is a directory');
  });

  test('stops reading an endless line', async () => {
    async function* endless() {
      for (;;) yield Buffer.alloc(4096, 'x');
    }
    await expect(linesOf({ name: 'input', bytes: endless() })).rejects.toThrow('Line 1 of input is longer');
  });

  test('goes on past an invalid line when asked to', async () => {
    const invalid: number[] = [];
    const bytes = Buffer.concat([Buffer.from('é\n'), Buffer.of(0xff), Buffer.from('\nb')]);
    const lines = await linesOf(inChunks(bytes), { onInvalidLine: (error) => invalid.push(error.line) });
    expect({ lines, invalid }).toEqual({ lines: ['é', '', 'b'], invalid: [2] });
  });
});

describe('readText', () => {
  test.each(Object.entries(ENCODERS))('decodes %s, with a mark or without', async (_, encode) => {
    for (const text of ['7', '{"鍵":\r\n1}']) {
      expect(await readText(inChunks(encode(text)), { maxBytes: 100 })).toBe(text);
      expect(await readText(inChunks(encode(`\ufeff${text}`)), { maxBytes: 100 })).toBe(text);
    }
  });

  test('refuses too much text, and broken text', async () => {
    await expect(readText(inChunks(Buffer.alloc(101, 'x')), { maxBytes: 100 })).rejects.toThrow('100 bytes');
    await expect(readText(inChunks(Buffer.of(10, 0xe9)), { maxBytes: 100 })).rejects.toThrow('Line 2');
  });
});
