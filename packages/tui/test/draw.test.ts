import fc from 'fast-check';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { sparkline } from '../../../dist/tui/components/draw/charts.js';
import { fit, span, wrap } from '../../../dist/tui/components/draw/line.js';
import { drawRing, groupZones, zonesPerSector } from '../../../dist/tui/components/draw/ring.js';
import { needsAscii, paint } from '../../../dist/tui/components/draw/theme.js';
import { textOf, zones } from './support/fixtures.js';

describe('text', () => {
  test('controls and invisible characters are escaped', () => {
    expect(span('a\x1b[2J\n\0\x9b\u202e\ud800é漢').text).toBe(
      String.raw`a\x1b[2J\n\x00\u009b\u202e\ud800é漢`,
    );
  });

  test('any text is fitted to the very cell, with no control left in it', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'a漢😀é\t') }));
    fc.assert(
      fc.property(text, fc.nat(20), (any, width) => {
        const fitted = textOf([fit(`|${any}`, width)]);
        expect(stringWidth(fitted)).toBe(width);
        expect(fitted).not.toMatch(/\p{C}/u);
      }),
      { seed: 1 },
    );
  });

  test('wrapping breaks after spaces, and inside a word only when it must', () => {
    expect(textOf(wrap('one two 漢字漢字漢字', 9))).toBe('one two \n漢字漢字\n漢字');
  });

  test('a sparkline scales to its peak, and tells little from none', () => {
    expect(textOf(sparkline([0, 1, 50, 100], { width: 5, height: 1 }, 'plain'))).toBe('__▁▄▇');
    expect(textOf(sparkline([999, 50, 100], { width: 2, height: 2 }, 'plain'))).toBe(' ▇\n██');
  });
});

describe('themes', () => {
  const line = [span('█ 漢', 'bad')];

  test('paint as much as the terminal can show', () => {
    expect(paint(line, { styling: 'colour', ascii: false })).toBe('\x1b[0;1;31m█ 漢\x1b[0m');
    expect(paint(line, { styling: 'attributes', ascii: false })).toBe('\x1b[0;1m█ 漢\x1b[0m');
    expect(paint(line, { styling: 'none', ascii: true })).toBe('# ??');
  });

  test.for([
    [{}, false],
    [{ LANG: 'de_DE.utf8' }, false],
    [{ LANG: 'en_US.UTF-8', LC_ALL: 'C' }, true],
    [{ LANG: 'en_US.UTF-8', TERM: 'vt100' }, true],
  ] as const)('%o needs ASCII: %s', ([env, ascii]) => expect(needsAscii(env)).toBe(ascii));
});

describe('the ring', () => {
  const size = { width: 60, height: 30 };
  const ring = (zoneCount: number, turn = 0) =>
    textOf(drawRing({ zones: zones(zoneCount), turn, hub: () => [] }, size));
  const occurrences = (text: string, glyphs: RegExp) => text.match(glyphs)?.length ?? 0;

  test.for([8, 32, 1000, 16_000])(
    'of %i zones shows shares, queues and marks without colour',
    (zoneCount) => {
      const text = ring(zoneCount);
      expect([occurrences(text, /●/g), occurrences(text, /×/g)]).toEqual([2, 2]);
      expect(text).toMatch(/m/);
      // Live space is twice the dead, and lies nearer the hub, where there is less room.
      const liveToDead = occurrences(text, /[█▀▄]/g) / occurrences(text, /▒/g);
      expect(liveToDead).toBeGreaterThan(1.4);
      expect(liveToDead).toBeLessThan(2.2);
      expect(text.split('\n')[15]).toMatch(/·+▒+█+ {20,}█+▒+·+/);
    },
  );

  test('puts the newest zone where the turn says', () => {
    const rowsWithOpenMark = (turn: number) =>
      ring(32, turn)
        .split('\n')
        .flatMap((row, index) => (row.includes('●') ? index : []));
    expect(rowsWithOpenMark(0)).toContain(0);
    expect(rowsWithOpenMark(0.5)).toContain(29);
  });

  test('groups many zones into few sectors, each of one queue, and loses no byte', () => {
    const all = zones(16_000);
    const sectors = groupZones(all, zonesPerSector(all.length, size));
    const live = (parts: { liveBytes: number }[]) => parts.reduce((sum, part) => sum + part.liveBytes, 0);
    expect(sectors.length).toBeLessThan(100);
    expect(live(sectors)).toBe(live(all));
    for (const { start, zones: length, queue } of sectors) {
      expect([all[start]?.queue, all[start + length - 1]?.queue]).toEqual([queue, queue]);
    }
  });
});
