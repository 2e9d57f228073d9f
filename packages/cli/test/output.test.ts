import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseExactJson } from '../../../dist/cli/input/exact-json.js';
import { formatTable } from '../../../dist/cli/output/table.js';

test('a table lines up by what the terminal shows', () => {
  const columns = [
    { title: 'KEY', cell: (key: string) => key },
    { title: 'N', cell: (key: string) => String(key.length * 5), align: 'right' as const },
  ];
  expect(formatTable(['日本語', '\t'], columns)).toEqual(['KEY      N', '日本語  15', '\\t       5']);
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
