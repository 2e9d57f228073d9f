import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  escapeBlock,
  escapeControls,
  escapeJson,
  formatBytes,
  formatCount,
  formatDuration,
  formatHolder,
  formatRate,
} from '../../../dist/tui/format/index.js';
import { bytes, count, duration, percent, rate } from '../../../dist/tui/format/narrow.js';

describe('escaping', () => {
  test.for([
    ['a control', '\x1b', '\\x1b'],
    ['an 8-bit control', '\x9b', '\\u009b'],
    ['a line separator', '\u2028', '\\u2028'],
    ['a paragraph separator', '\u2029', '\\u2029'],
    ['a mark that reorders text', '\u202e', '\\u202e'],
    ['half a surrogate pair', '\ud800', '\\ud800'],
    ['a joiner', '\u200d', '\\u200d'],
    ['an invisible letter', '\u3164', '\\u3164'],
    ['a private character', '\ue000', '\\ue000'],
    ['a skin tone', '\u{1f3fd}', '\\u{1f3fd}'],
    ['a tag', '\u{e0041}', '\\u{e0041}'],
  ])('spells out %s, and leaves printable text', ([, unsafe, escaped]) => {
    expect(escapeControls(`é漢😀${unsafe}\n`)).toBe(`é漢😀${escaped}\\n`);
    expect(escapeBlock(`\t${unsafe}\n`)).toBe(`\t${escaped}\n`);
    expect(escapeJson(JSON.stringify(unsafe))).toMatch(/^"(\\u[\da-f]{4})+"$/);
  });

  test('leaves no control character, changes nothing the second time, and keeps the value of JSON', () => {
    const code = fc.oneof(fc.nat(0xff), fc.nat(0xffff), fc.nat(0x10ffff));
    const anyText = fc.string({ unit: code.map((point) => String.fromCodePoint(point)) });
    const keepsItsPromise = (text: string) => {
      const [line, json] = [escapeControls(text), escapeJson(JSON.stringify(text))];
      expect(line + json).not.toMatch(/\p{C}/u);
      expect(escapeControls(line)).toBe(line);
      expect(JSON.parse(json)).toBe(text);
    };
    fc.assert(fc.property(anyText, keepsItsPromise), { seed: 1 });
  });
});

test('units roll over instead of showing 1024 or 60', () => {
  expect([0, 1023, 1536, 2 ** 20 - 1].map((value) => formatBytes(value))).toEqual([
    '0 B',
    '1023 B',
    '1.5 KiB',
    '1 MiB',
  ]);
  expect([999.6, 59_990, 90_000, 3_599_900, 90_061_000].map((value) => formatDuration(value))).toEqual([
    '1s',
    '1m',
    '1m 30s',
    '1h',
    '1d 1h',
  ]);
  expect([999, -1000, 1_234_567].map((value) => formatCount(value))).toEqual(['999', '-1,000', '1,234,567']);
});

test('narrow figures keep to three digits, and never round to all or nothing', () => {
  expect([999, 999.6, 12_345, 999_999].map(count)).toEqual(['999', '1.00k', '12.3k', '1.00M']);
  expect([0, 1000, 1536, 2 ** 32].map(bytes)).toEqual(['0 B', '0.98 KiB', '1.50 KiB', '4 GiB']);
  expect([0, 1e-6, 0.99999, 1, undefined].map(percent)).toEqual(['0%', '<0.1%', '99.9%', '100%', '-']);
  expect([0, 0.01, 2.4].map(rate)).toEqual(['0', '0.1', '2']);
  expect([250, 1000, 59_600, 7_500_000, 2e8].map(duration)).toEqual([
    '250ms',
    '1s',
    '1m00s',
    '2h05m',
    '2d07h',
  ]);
});

test('a short rate has at most six characters', () => {
  const rates = [0, 2.44, 12_345, 99_999.6, 1_234_567, 2e9].map((value) => formatRate(value, 'short'));
  expect(rates).toEqual(['0', '2.4', '12,345', '100k', '1.23M', '2.00G']);
});

test.for([
  [{ pid: 7, thread: 0, title: '', alive: true }, ['pid 7', 'pid 7', '7']],
  [
    { pid: 7, thread: 2, title: 'api', alive: false },
    ['pid 7 thread 2 (api, dead)', 'pid 7 thread 2', '7/2'],
  ],
  [{ pid: 0, thread: 0, title: '', alive: false }, ['slot 3 (dead)', 'an ended process', '?']],
] as const)('names the holder %o in each style', ([holder, names]) => {
  const styles = ['full', 'short', 'narrow'] as const;
  expect(styles.map((style) => formatHolder({ slot: 3, ...holder }, style))).toEqual(names);
});

test('importing the formats loads no dependency, and of the library only its formats', async () => {
  const { metafile } = await build({
    entryPoints: ['tui/format/index.js'],
    absWorkingDir: fileURLToPath(new URL('../../../dist', import.meta.url)),
    bundle: true,
    platform: 'node',
    metafile: true,
    write: false,
  });
  const outside = Object.keys(metafile.inputs).filter((file) => !file.startsWith('tui/format/'));
  expect(outside).toEqual(['core/format.js']);
});
