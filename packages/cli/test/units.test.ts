import { parseSize } from 'shmcache';
import { expect, test } from 'vitest';
import { parseDuration } from '../../../dist/cli/base/duration.js';
import { parseBytes } from '../../../dist/cli/base/flags.js';
import { formatDuration } from '../../../dist/tui/format/index.js';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

test('a duration is never rounded down to "no expiry", nor up by a binary fraction', () => {
  expect(['0', '0s', '250ms', '1.1s', '5m', '1d', '0.0001ms'].map(parseDuration)).toEqual([
    0, 0, 250, 1100, 300_000, 86_400_000, 1,
  ]);
});

test.for([
  ['1h30m', 90 * MINUTE],
  ['1d2h3m4s5ms', DAY + 2 * HOUR + 3 * MINUTE + 4 * SECOND + 5],
  ['1h0m0s', HOUR],
  ['1m1.1s', 61_100],
  [' 1h 30m ', 90 * MINUTE],
  ['30S', 30 * SECOND],
  ['1H30M', 90 * MINUTE],
  ['5min', 5 * MINUTE],
  ['2 hours 1 sec', 2 * HOUR + SECOND],
  ['7 Days', 7 * DAY],
] as const)('the duration %j is read', ([text, ms]) => {
  expect(parseDuration(text)).toBe(ms);
});

test('a duration that a command prints is read back', () => {
  for (const ms of [250, 1500, 90 * SECOND, 90 * MINUTE, 36 * HOUR])
    expect(parseDuration(formatDuration(ms))).toBe(ms);
});

test.for([
  ['5', 'as in 5s or 5ms'],
  ['1h30', 'give a unit'],
  ['5M', 'months'],
  ...['', 'h', '-1s', '1w', '1constructor', '30m1h', '1m1m', '1,5h', '1.2.3s', '1h-5m', '1:30'].map(
    (text) => [text, 'is not a duration'],
  ),
  [`${'9'.repeat(20)}d`, 'is not a duration'],
])('the duration %j is refused', ([text, cause]) => {
  expect(() => parseDuration(text)).toThrow(cause);
});

test.for([
  ['4096', 4096],
  ['2Mi', 2 * 2 ** 20],
  ['512ki', 512 * 1024],
  ['1.5Gi', 1.5 * 2 ** 30],
  ['.5G', 2 ** 29],
  ['64mb', 64 * 2 ** 20],
  ['64\u00a0MiB\n', 64 * 2 ** 20],
  ['100 bytes', 100],
] as const)('the size %j is read, by the library too', ([text, bytes]) => {
  expect([parseBytes(text), parseSize(text)]).toEqual([bytes, bytes]);
});

test.for(['', 'Mi', '2i', '2ib', '2Mii', '-1M', '1,024', '1,5G', '1 024', '1G512M', '50%'])(
  'the size %j is refused',
  (text) => {
    expect(() => parseBytes(text)).toThrow('is not a size');
  },
);
