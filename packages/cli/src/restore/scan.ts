// One reading of a dump, from text to entries, with a line number on each problem.

import { type DumpHeader, DumpReader, type RestorableEntry } from '@shmcache/core';
import { formatCount, formatPercent } from '@shmcache/tui/format';
import { errorCode, errorMessage } from '../errors/command-error.js';
import { MAX_TEXT_BYTES } from '../errors/limits.js';
import { parseExactJson } from '../input/exact-json.js';
import { InputError, readLines } from '../input/text.js';
import { Progress } from '../output/progress.js';
import { doubtExpiry } from './expiry.js';
import { LongValue } from './long-value.js';
import type { ReplayableInput } from './replayable.js';

export interface Scan {
  /** For progress, such as `Checking`. */
  verb: string;
  /** Without it, the value of a string or of bytes may be as long as any that can be stored. */
  maxLineBytes: number | undefined;
  onEntry(entry: RestorableEntry, line: number): void;
  /** Reading goes on if these return. */
  onBadLine(error: InputError): void;
  onIncomplete(error: InputError): void;
}

export interface ScanResult {
  header: DumpHeader | undefined;
  isEmpty: boolean;
  /** A sentence about the first line whose expiry is unlikely, but no reason to refuse it. */
  warning: string | undefined;
}

export async function scanDump(input: ReplayableInput, scan: Scan): Promise<ScanResult> {
  const reader = new DumpReader();
  const progress = new Progress();
  const totalBytes = input.bytes;
  let bytesRead = 0;
  let lastLine = 0;
  let warning: string | undefined;
  let longValue: LongValue | undefined;
  const shorten = (start: Buffer, line: number): Buffer => {
    if (longValue?.line !== line) longValue = new LongValue(line);
    return longValue.shorten(start);
  };
  const parse = (text: string, line: number): unknown => {
    const json = parseExactJson(text);
    return longValue?.line === line ? longValue.complete(json) : json;
  };
  const batches = readLines(input.open(), {
    maxLineBytes: scan.maxLineBytes ?? MAX_TEXT_BYTES,
    shorten: scan.maxLineBytes === undefined ? shorten : undefined,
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
      const entry = readLine(reader, parse, text, input.name, lastLine, scan);
      if (!entry) return;
      const doubt = doubtExpiry(entry.expiresAt, reader.header);
      if (doubt?.losesEntry) return scan.onBadLine(InputError.atLine(input.name, lastLine, doubt.problem));
      if (doubt) warning ??= InputError.atLine(input.name, lastLine, doubt.problem).message;
      scan.onEntry(entry, lastLine);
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
  return { header: reader.header, isEmpty: lastLine === 0, warning };
}

function readLine(
  reader: DumpReader,
  parse: (text: string, line: number) => unknown,
  text: string,
  name: string,
  line: number,
  scan: Scan,
): RestorableEntry | undefined {
  let json: unknown;
  try {
    json = parse(text, line);
  } catch (error) {
    reader.skip();
    return void scan.onBadLine(InputError.atLine(name, line, otherLayout(text) ?? errorMessage(error)));
  }
  try {
    return reader.read(json);
  } catch (error) {
    const cause = otherLayout(text) ?? `cannot be restored: ${errorMessage(error)}`;
    const problem = InputError.atLine(name, line, cause);
    if (errorCode(error) === 'BAD_DUMP') return void scan.onBadLine(problem);
    if (errorCode(error) === 'DUMP_INCOMPLETE') return void scan.onIncomplete(problem);
    throw errorCode(error) === 'FORMAT_TOO_NEW' ? problem : error;
  }
}

/** For a bad line that is the start of JSON in another layout than a dump's. */
function otherLayout(text: string): string | undefined {
  const advice = 'but a dump has one entry a line, as';
  if (/^\s*\[\s*(\{|$)/.test(text)) return `starts an array, ${advice} \`jq -c '.[]'\` prints`;
  return text.trim() === '{' ? `starts indented JSON, ${advice} \`jq -c\` prints` : undefined;
}
