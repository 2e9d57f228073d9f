// From lines to fields. No field spans lines, so a stray quote cannot swallow the rest of a trace.

import { CsvError, parse } from 'csv-parse/sync';

export const DELIMITERS = { tab: '\t', semicolon: ';', comma: ',', pipe: '|', space: ' ' } as const;

export type Delimiter = keyof typeof DELIMITERS;

const QUOTED = /^"(?:[^"]|"")*"$/;

/** The trimmed fields of each line, or `undefined` for a line that leaves a quote open. */
export function splitLines(lines: readonly string[], delimiter: Delimiter): (string[] | undefined)[] {
  // The CSV parser is several times slower than `split`, so it sees only the lines that need it.
  const quoted = splitQuoted(lines.filter(hasQuote), delimiter).values();
  return lines.map((line) => (hasQuote(line) ? quoted.next().value : splitPlain(line, delimiter)));
}

/** A line that is one field. */
export function soleField(line: string): string {
  const text = line.trim();
  return text.startsWith('"') && QUOTED.test(text) ? text.slice(1, -1).replaceAll('""', '"') : text;
}

/** How many fields there are, without empty ones at the end. */
export function filledWidth(fields: readonly string[]): number {
  return fields.findLastIndex((field) => field !== '') + 1;
}

function hasQuote(line: string): boolean {
  return line.includes('"');
}

function splitPlain(line: string, delimiter: Delimiter): string[] {
  if (delimiter === 'space') return line.trim().split(/[ \t]+/);
  return line.split(DELIMITERS[delimiter]).map((field) => field.trim());
}

function splitQuoted(lines: readonly string[], delimiter: Delimiter): (string[] | undefined)[] {
  if (lines.length === 0) return [];
  const rows = parseCsv(lines.join('\n'), delimiter);
  return rows?.length === lines.length ? rows : lines.map((line) => parseCsv(line, delimiter)?.[0]);
}

function parseCsv(text: string, delimiter: Delimiter): string[][] | undefined {
  const spaced = delimiter === 'space';
  try {
    const rows = parse(text, {
      delimiter: spaced ? [' ', '\t'] : DELIMITERS[delimiter],
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      trim: !spaced,
    });
    return spaced ? rows.map((row) => row.filter((field) => field !== '')) : rows;
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}
