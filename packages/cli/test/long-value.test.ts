import fc from 'fast-check';
import { SerializedValue, toDumpEntry } from 'shmcache';
import { expect, test } from 'vitest';
import { PIECE_LENGTH } from '../../../dist/cli/output/pieces.js';
import { dumpEntryPieces, valuePieces } from '../../../dist/cli/output/value.js';
import { LongValue } from '../../../dist/cli/restore/long-value.js';

const awkwardText = fc.string({
  unit: fc.constantFrom('a', 'u', '\\', '"', '\0', '\n', 'é', '鍵', '😀', '\ud800', '.'),
  size: 'medium',
});

/** Reads `line` as `restore` does, shortening it after every `step` bytes. */
function readInSteps(line: string, step: number) {
  const bytes = Buffer.from(line);
  const longValue = new LongValue(1);
  let held = Buffer.alloc(0);
  for (let at = 0; at < bytes.length; at += step)
    held = longValue.shorten(Buffer.concat([held, bytes.subarray(at, at + step)]));
  return { heldBytes: held.length, complete: () => longValue.complete(JSON.parse(held.toString())) };
}

test('a string comes back whole, wherever its line is cut', () => {
  const property = fc.property(
    awkwardText,
    awkwardText,
    fc.integer({ min: 1, max: 9 }),
    (key, value, step) => {
      const entry = { key, value, expiresAt: 5 };
      const { heldBytes, complete } = readInSteps(JSON.stringify(entry), step);
      expect(complete()).toEqual(entry);
      expect(heldBytes).toBeLessThan(Buffer.byteLength(JSON.stringify({ ...entry, value: '' })) + 24);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('bytes come back whole, wherever their line is cut', () => {
  const property = fc.property(
    fc.uint8Array({ minLength: 12 }),
    fc.integer({ min: 1, max: 9 }),
    (bytes, step) => {
      const value = Buffer.from(bytes);
      const line = JSON.stringify(toDumpEntry({ key: 'k', value }));
      expect(readInSteps(line, step).complete()).toEqual({ key: 'k', value, type: 'bytes' });
    },
  );
  fc.assert(property, { seed: 1 });
});

test.each([
  ['"AAAA!AAAAAAA","type":"bytes"', 'base64'],
  ['"AA==AAAAAAAA","type":"bytes"', 'base64'],
  ['"AAAAAAAAAAA","type":"bytes"', 'base64'],
  ['"aaaaaaaaaaaa","value":"b"', 'twice'],
  ['"aaaa\\xaaaaaaa"', 'JSON'],
])('the value %s is refused, wherever its line is cut', (value, cause) => {
  for (let step = 1; step <= 8; step++)
    expect(readInSteps(`{"key":"k","value":${value}}`, step).complete).toThrow(cause);
});

const ACROSS_PIECES = `${'a'.repeat(PIECE_LENGTH - 1)}😀"\0${'é'.repeat(PIECE_LENGTH)}`;

test.each([
  ['a string', ACROSS_PIECES],
  ['bytes', Buffer.from(ACROSS_PIECES)],
  ['a serialized value', new SerializedValue(new TextEncoder().encode(ACROSS_PIECES))],
  ['an object', { text: ACROSS_PIECES }],
])('the pieces of %s make the same line as JSON.stringify does', (_, value) => {
  const record = { key: '"value":""', value, expiresAt: 5, staleTtl: 6 };
  const pieces = [...dumpEntryPieces(record)];
  expect(pieces.length).toBeGreaterThan(2);
  expect(pieces.map((piece) => Buffer.from(piece)).join('')).toBe(`${JSON.stringify(toDumpEntry(record))}\n`);
});

test('a terminal gets a large value in pieces, with no character cut', () => {
  for (const value of [ACROSS_PIECES, Buffer.from(ACROSS_PIECES)]) {
    const pieces = [...valuePieces({ key: 'k', value }, { terminal: true })];
    expect(pieces.length).toBeGreaterThan(2);
    expect(pieces.join('')).toBe(`${ACROSS_PIECES.replace('\0', '\\x00')}\n`);
  }
});
