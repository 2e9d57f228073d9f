import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseExactJson } from '../../../dist/cli/input/exact-json.js';
import { parseDuration } from '../../../dist/cli/base/flags.js';
import { escapeControls, escapeJson } from '../../../dist/cli/output/escape.js';
import { formatTable } from '../../../dist/cli/output/table.js';
import { formatBytes, formatCount, formatDuration } from '../../../dist/cli/output/units.js';

const anyText = fc.string({
  unit: fc.oneof(fc.nat(0xff), fc.nat(0xffff)).map((code) => String.fromCharCode(code)),
});

test('escaped text holds no control character, and escaped JSON keeps its value', () => {
  const keepsItsPromise = (text: string) => {
    const json = escapeJson(JSON.stringify(text));
    expect(escapeControls(text) + json).not.toMatch(/[\p{Cc}\p{Cs}]/u);
    expect(JSON.parse(json)).toBe(text);
  };
  fc.assert(fc.property(anyText, keepsItsPromise), { seed: 1 });
});

test('a table lines up by what the terminal shows', () => {
  const columns = [
    { title: 'KEY', cell: (key: string) => key },
    { title: 'N', cell: (key: string) => String(key.length * 5), align: 'right' as const },
  ];
  expect(formatTable(['日本語', '\t'], columns)).toEqual(['KEY      N', '日本語  15', '\\t       5']);
});

test('units roll over instead of showing 1024 or 60', () => {
  expect([0, 1023, 1536, 2 ** 20 - 1].map(formatBytes)).toEqual(['0 B', '1023 B', '1.5 KiB', '1 MiB']);
  expect([999.6, 59_990, 90_000, 3_599_900, 90_061_000].map(formatDuration)).toEqual([
    '1s',
    '1m',
    '1m 30s',
    '1h',
    '1d 1h',
  ]);
  expect([999, -1000, 1_234_567].map(formatCount)).toEqual(['999', '-1,000', '1,234,567']);
});

test('a duration needs its unit, and is never rounded down to "no expiry"', () => {
  expect(['0', '250ms', '1.1s', '5m', '1d', '0.0001ms'].map(parseDuration)).toEqual([
    0, 250, 1100, 300_000, 86_400_000, 1,
  ]);
  for (const text of ['5', '', '-1s', '1w', '5M', '1constructor'])
    expect(() => parseDuration(text), text).toThrow();
});

test('JSON is refused only for a number that would change', () => {
  for (const text of ['[9007199254740993]', '{"a":"\\\\","b":1e999}'])
    expect(() => parseExactJson(text)).toThrow(/exactly/);
  expect(parseExactJson('["\\"9007199254740993", 9007199254740992]')).toEqual(['"9007199254740993', 2 ** 53]);
  const printable = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((number) => number !== 0);
  fc.assert(
    fc.property(printable, (number) => parseExactJson(JSON.stringify(number)) === number),
    { seed: 1 },
  );
});
