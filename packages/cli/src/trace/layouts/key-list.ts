// One key a line.

import { quote } from '@shmcache/tui/format';
import { isNumeric } from '../cells.js';
import { chooseColumns, namesKey } from '../columns.js';
import { soleField } from '../fields.js';
import { ambiguous, delimitedLines, isRule, MAX_TITLE_LINES, WHOLE_LINES } from '../grid.js';
import type { Layout, LayoutOptions, Line, Reader, Sample } from '../layout.js';

/** Lines are neither trimmed nor unquoted. */
export const wholeLines: Layout = ({ options }) =>
  options.delimiter === 'none' ? listReader(1, (line) => line) : undefined;

export const listWithHeader: Layout = (sample) => {
  const { name, options } = sample;
  const { lines } = delimitedLines(sample);
  const isHeader = (line: Line): boolean => namesKey([soleField(line.text)], options);
  const index = lines.slice(0, MAX_TITLE_LINES).findIndex(isHeader);
  const header = lines[index];
  if (!header) return undefined;
  if (typeof options.keyColumn !== 'string') {
    const isOneOfTheKeys = index > 0 && lines.findLastIndex(isHeader) > index;
    if (isOneOfTheKeys) return undefined;
    if (!lines.slice(0, index).every((line, at) => isTitle(line, lines[at + 1]))) {
      const remedy = `--key-column ${quote(soleField(header.text))} if it is a header`;
      throw ambiguous(name, header, 'could be a header or a key', [remedy, WHOLE_LINES]);
    }
  }
  refuseOtherColumns([soleField(header.text)], options);
  const rule = isRule(lines[index + 1]?.text) ? lines[index + 1] : undefined;
  return listReader((rule ?? header).number + 1, soleField);
};

/** What a file is when it is nothing else. */
export function plainList(sample: Sample): Reader {
  const { lines } = delimitedLines(sample);
  const start = lines.findIndex((line) => !line.text.startsWith('# '));
  const [first, ...rest] = start < 0 ? [] : lines.slice(start);
  if (!first) return listReader(Infinity, soleField);
  refuseOtherColumns([], sample.options);

  const isNumber = (line: Line): boolean => isNumeric(soleField(line.text));
  const hasSpace = (line: Line): boolean => /\s/.test(soleField(line.text));
  const body = rest.slice(Math.min(MAX_TITLE_LINES, rest.length >> 1));
  const headsNumbers = !isNumber(first) && body.every(isNumber);
  const headsWords = hasSpace(first) && !body.some(hasSpace);
  if (rest.length >= 3 && (headsNumbers || headsWords)) {
    const remedy = '--key-column with its name if it is a header, remove it if it is a title';
    throw ambiguous(sample.name, first, 'is unlike the keys below it', [remedy, WHOLE_LINES]);
  }
  return listReader(first.number, soleField);
}

function listReader(firstLine: number, keyOf: (line: string) => string): Reader {
  return {
    description: `one key a line${firstLine > 1 ? `, from line ${firstLine}` : ''}`,
    columns: [],
    firstLine,
    read: (lines, sink) =>
      sink.eachLine(lines, (line) => {
        const key = keyOf(line);
        if (key !== '') sink.add({ key });
      }),
  };
}

/** A list has one column, so a flag that asks for another is a mistake. */
function refuseOtherColumns(header: readonly string[], options: LayoutOptions): void {
  chooseColumns({ header, rows: [] }, { ...options, keyColumn: options.keyColumn ?? 1 });
}

function isTitle(line: Line, next: Line | undefined): boolean {
  return /^#|\S\s+\S/.test(line.text) || next?.number !== line.number + 1;
}
