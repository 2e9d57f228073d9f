// One reading of a dump, from text to entries, with a line number on each problem.

import { type DumpHeader, DumpReader, type RestorableEntry } from '@shmcache/core';
import { formatCount, formatPercent } from '@shmcache/tui/format';
import { errorCode, errorMessage } from '../errors/command-error.js';
import { parseExactJson } from '../input/exact-json.js';
import { InputError, readLines } from '../input/text.js';
import { Progress } from '../output/progress.js';
import type { ReplayableInput } from './replayable.js';

export interface Scan {
  /** For progress, such as `Checking`. */
  verb: string;
  maxLineBytes: number;
  onEntry(entry: RestorableEntry, line: number): void;
  /** Reading goes on if these return. */
  onBadLine(error: InputError): void;
  onIncomplete(error: InputError): void;
}

export interface ScanResult {
  header: DumpHeader | undefined;
  isEmpty: boolean;
}

export async function scanDump(input: ReplayableInput, scan: Scan): Promise<ScanResult> {
  const reader = new DumpReader();
  const progress = new Progress();
  const totalBytes = input.bytes;
  let bytesRead = 0;
  let lastLine = 0;
  const batches = readLines(input.open(), {
    maxLineBytes: scan.maxLineBytes,
    onBytes: (bytes) => (bytesRead = bytes),
    onInvalidLine: (error) => {
      reader.skip();
      scan.onBadLine(error);
    },
  });
  for await (const { firstLine, lines } of batches) {
    lines.forEach((text, index) => {
      if (text.trim() === '') return;
      lastLine = firstLine + index;
      const entry = readLine(reader, text, input.name, lastLine, scan);
      if (entry) scan.onEntry(entry, lastLine);
    });
    const share = totalBytes ? ` (${formatPercent(bytesRead / totalBytes, 0)})` : '';
    progress.update(() => `${scan.verb}: line ${formatCount(lastLine)}${share}`);
  }
  progress.done();

  try {
    reader.end();
  } catch (error) {
    scan.onIncomplete(InputError.atLine(input.name, lastLine, `is its last: ${errorMessage(error)}`));
  }
  return { header: reader.header, isEmpty: lastLine === 0 };
}

function readLine(
  reader: DumpReader,
  text: string,
  name: string,
  line: number,
  scan: Scan,
): RestorableEntry | undefined {
  let json: unknown;
  try {
    json = parseExactJson(text);
  } catch (error) {
    reader.skip();
    const isIndented = /^[[{]$/.test(text.trim());
    const problem = isIndented
      ? 'starts indented JSON, but a dump has one entry a line, as `jq -c` prints'
      : errorMessage(error);
    return void scan.onBadLine(InputError.atLine(name, line, problem));
  }
  try {
    return reader.read(json);
  } catch (error) {
    const problem = InputError.atLine(name, line, `cannot be restored: ${errorMessage(error)}`);
    if (errorCode(error) === 'BAD_DUMP') return void scan.onBadLine(problem);
    if (errorCode(error) === 'DUMP_INCOMPLETE') return void scan.onIncomplete(problem);
    throw errorCode(error) === 'FORMAT_TOO_NEW' ? problem : error;
  }
}
