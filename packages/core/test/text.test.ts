// Text through the whole binding. test/native/transcode.cc takes the encoder and decoder further.
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startPeer } from '../../../test/support/peers.js';
import { dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

const seed = Number(process.env.SEED ?? 20_19);
const MiB = 2 ** 20;

const character = fc.constantFrom(
  ...'aaa\0\x7f\x80\xff\u0100я\u07ff\u0800’日\ufffd\uffff\u{10000}😀\u{10ffff}',
  '\ud800',
  '\udfff',
);
const runs = fc
  .array(fc.tuple(character, fc.oneof(fc.nat(3), fc.nat(50))), { maxLength: 12 })
  .map((pairs) => pairs.map(([text, count]) => text.repeat(count)).join(''));

/** Latin-1 where that loses nothing, or else UTF-8 with each lone surrogate encoded as any other unit is. */
function storedBytes(text) {
  if (Buffer.from(text, 'latin1').toString('latin1') === text) return Buffer.from(text, 'latin1');
  const lone = (unit) => Buffer.of(0xed, 0x80 + ((unit >> 6) % 64), 0x80 + (unit % 64));
  return Buffer.concat(
    [...text].map((point) => (point.isWellFormed() ? Buffer.from(point) : lone(point.charCodeAt(0)))),
  );
}

test('any text is stored as Latin-1 or WTF-8, and comes back as it was', () => {
  const cache = openVerifiedCache({ size: '1MiB' });
  const isKept = (key, text) => {
    cache.set(key, text);
    expect(cache.get(key)).toBe(text);
    expect([...cache.keys()]).toEqual([key]);
    expect(cache.info(key).bytes).toBe(storedBytes(text).length);
    expect(readFileSync(cache.path).includes(storedBytes(text))).toBe(true);
    cache.delete(key);
  };
  fc.assert(fc.property(runs, runs, isKept), { seed, numRuns: 150 });
});

test.each(['a', '\xe9', 'я', '日', '😀', '\ud800'])(
  'text of %j is kept at the lengths where buffers move to the heap',
  (unit) => {
    const cache = openCache({ size: '16MiB' });
    for (const limit of [2 ** 15 / 3, 2 ** 14, 2 ** 16 / 3, 2 ** 15, 2 ** 16].map(Math.round)) {
      for (let length = limit - 10; length <= limit + 2; length++) {
        const text = ''.padEnd(length, unit);
        cache.set('key', text);
        expect(cache.get('key') === text, `${length} units`).toBe(true);
      }
    }
  },
);

test('text long enough to be counted before it is copied is kept', () => {
  const cache = openCache({ size: '132MiB', zoneSize: '26MiB' });
  const units = 8 * MiB;
  for (const [start, rest, bytes] of [
    ['', 'a', units],
    ['\xe9', 'a', units],
    ['’', 'a', units + 2],
    ['\ud800'.repeat(1000), 'a', units + 2000],
    ['', '😀', 2 * units],
    ['', '日', 3 * units],
  ] as const) {
    const text = start.padEnd(units, rest);
    cache.set('key', text);
    expect([cache.get('key') === text, cache.info('key').bytes]).toEqual([true, bytes]);
  }
});

test('a string past the limit is refused before it is copied', async () => {
  const peer = await startPeer(dirOf(openCache()));
  const { code, grownBytes } = await peer.run(({ cache }, units) => {
    const text = 'x'.repeat(units); // a rope, which takes no memory until it is read
    const before = process.resourceUsage().maxRSS;
    try {
      cache.set('key', text);
    } catch (error) {
      return { code: error.code, grownBytes: (process.resourceUsage().maxRSS - before) * 1024 };
    }
  }, 500 * MiB);
  expect(code).toBe('VALUE_TOO_LARGE');
  expect(grownBytes).toBeLessThan(50 * MiB);
});

test('a damaged byte costs its own character, and no other', () => {
  const cache = openCache({ size: '1MiB' });
  const text = 'Съешь ещё 日本語の文章をここに少しだけ書いておく 😀😀 and some plain words after it';
  const characters = [...text];
  cache.set('key', text);
  const file = readFileSync(cache.path);
  let offset = file.indexOf(text);
  characters.forEach((character, index) => {
    const bytes = Buffer.byteLength(character);
    writeFileSync(cache.path, Buffer.from(file).fill(0xff, offset, offset + 1), { flag: 'r+' });
    expect(cache.get('key')).toBe(characters.with(index, '\ufffd'.repeat(bytes)).join(''));
    offset += bytes;
  });
});
