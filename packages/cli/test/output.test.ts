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

test.for([
  ['{\n"a": "NaN \\" //",\n"b": NaN\n}', 'is not JSON: it has NaN on line 3, which JSON lacks'],
  ['[-Infinity]', 'it has -Infinity, which JSON lacks'],
  ['{"a": None}', 'it has None, which JSON lacks'],
  ['// saved by hand\n{}', 'it has a comment on line 1'],
  ['{\r"a": 1 /* one */\r}', 'it has a comment on line 2'],
  ['```json\n{}\n```', 'a Markdown fence on line 1'],
  ['{"a": [1, 2, ]}', 'a comma before a closing bracket'],
  ["{'a': 1}", 'a string in other quotes'],
  ['{“a”: 1}', 'a string in other quotes'],
  ['{"a":1}\n{"a":2}\n', 'on line 2'],
  ['{"a": "b, "url": "file:///x"}', "Expected ',' or '}'"],
  ['{"a" "no end', 'is not JSON ('],
])('what keeps %j from being JSON is named', ([text, cause]) => {
  expect(() => parseExactJson(text)).toThrow(cause);
});
