// The one place that reads text input: a file or standard input, compressed or not, in UTF-8 or UTF-16, with
// any line ends. What it cannot read exactly, it refuses with an InputError.

import { isUtf8 } from 'node:buffer';
import { formatCount } from '@shmcache/tui/format';
import { raise } from '../errors/command-error.js';
import { type Chunks, readBytes, type Source, sourceName } from './bytes.js';
import { type Encoding, toUtf8 } from './encoding.js';
import { InputError } from './input-error.js';

export { InputError, type Source, sourceName };

export interface LineBatch {
  /** The number of `lines[0]`, counted from 1. */
  firstLine: number;
  /** Without line ends. Blank lines are kept, so that numbers stay true. */
  lines: string[];
}

export interface LineOptions {
  /** In UTF-8. A longer line ends the reading as soon as it passes this limit. */
  maxLineBytes: number;
  /** When given, a line in a broken encoding is reported here and read as blank, instead of being thrown. */
  onInvalidLine?: ((error: InputError) => void) | undefined;
  /**
   * Given the start of a long line, again and again as more arrives. What it returns stands for that start
   * from then on, and only that counts towards the limit.
   */
  shorten?: ((start: Buffer, line: number) => Buffer) | undefined;
  /** Told how many bytes of the source have been read so far, for progress. */
  onBytes?: ((bytesRead: number) => void) | undefined;
}

const LONG_LINE_BYTES = 1024 * 1024;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const LINE_END = /\r\n?|\n/;
const BYTE_ORDER_MARK = '\ufeff';

/** Streams lines in constant memory. They come in batches, since awaiting a line costs more than reading it. */
export async function* readLines(source: Source, options: LineOptions): AsyncGenerator<LineBatch> {
  const { maxLineBytes, onInvalidLine = raise, onBytes, shorten } = options;
  const name = sourceName(source);
  const { encoding, utf8 } = await toUtf8(readBytes(source, onBytes), name);
  let firstLine = 1;
  const refuseLongLine = (index: number): never =>
    raise(
      InputError.atLine(
        name,
        firstLine + index,
        `is longer than the limit of ${formatCount(maxLineBytes)} bytes`,
      ),
    );
  const shortenLine = shorten && ((start: Buffer): Buffer => shorten(start, firstLine));

  for await (const block of wholeLines(utf8, maxLineBytes, () => refuseLongLine(0), shortenLine)) {
    const lines = decodeLines(block, (index) =>
      onInvalidLine(invalidLine(name, firstLine + index, encoding)),
    );
    if (block.length > maxLineBytes) {
      const index = lines.findIndex((line) => isLongerThan(line, maxLineBytes));
      if (index >= 0) refuseLongLine(index);
    }
    yield { firstLine, lines };
    firstLine += lines.length;
  }
}

/** The whole text, without a byte-order mark and with its line ends as they are. */
export async function readText(source: Source, { maxBytes }: { maxBytes: number }): Promise<string> {
  const name = sourceName(source);
  const { encoding, utf8 } = await toUtf8(readBytes(source), name);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of utf8) {
    length += chunk.length;
    if (length > maxBytes) {
      throw new InputError(
        `Cannot read ${name}: it is longer than the limit of ${formatCount(maxBytes)} bytes.`,
      );
    }
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks);
  if (!isUtf8(bytes)) decodeLines(bytes, (index) => raise(invalidLine(name, index + 1, encoding)));
  return stripBom(bytes.toString());
}

/** Recuts chunks so that each ends where a line does. */
async function* wholeLines(
  chunks: Chunks,
  maxLineBytes: number,
  refuseLongLine: () => never,
  shorten: ((start: Buffer) => Buffer) | undefined,
): Chunks {
  // Neither a mark nor a carriage return that waits for its line feed counts towards the limit.
  const maxPendingBytes = maxLineBytes + Buffer.byteLength(`${BYTE_ORDER_MARK}\r`);
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let shortenAtBytes = LONG_LINE_BYTES;
  for await (const chunk of chunks) {
    // A carriage return at the very end may be half of a CRLF.
    const end =
      1 + Math.max(chunk.lastIndexOf(LINE_FEED), chunk.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN));
    const endsHeldLine = chunk.length > 0 && pending.at(-1)?.at(-1) === CARRIAGE_RETURN;
    if (end > 0 || endsHeldLine) {
      yield Buffer.concat([...pending, chunk.subarray(0, end)]);
      pending = [];
      pendingBytes = 0;
      shortenAtBytes = LONG_LINE_BYTES;
    }
    if (end < chunk.length) pending.push(chunk.subarray(end));
    pendingBytes += chunk.length - end;
    if (shorten && pendingBytes >= shortenAtBytes) {
      const shortened = shorten(Buffer.concat(pending));
      pending = [shortened];
      pendingBytes = shortened.length;
      // Doubling keeps the copying linear for a line that does not get shorter.
      shortenAtBytes = Math.max(LONG_LINE_BYTES, 2 * pendingBytes);
    }
    if (pendingBytes > maxPendingBytes) refuseLongLine();
  }
  if (pendingBytes > 0) yield Buffer.concat(pending);
}

function decodeLines(block: Buffer, onInvalid: (index: number) => void): string[] {
  if (isUtf8(block)) {
    const text = block.toString();
    // Files joined by `cat` have a mark at the start of each.
    return text.includes(BYTE_ORDER_MARK) ? splitLines(text).map(stripBom) : splitLines(text);
  }
  return splitLines(block.toString('latin1')).map((line, index) => {
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) return stripBom(bytes.toString());
    onInvalid(index);
    return '';
  });
}

function splitLines(text: string): string[] {
  const lines = text.includes('\r') ? text.split(LINE_END) : text.split('\n');
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

function stripBom(text: string): string {
  return text.startsWith(BYTE_ORDER_MARK) ? text.slice(1) : text;
}

/** In UTF-8. Most lines are too short to need measuring. */
export function isLongerThan(line: string, bytes: number): boolean {
  const maxBytesPerCodeUnit = 3;
  return line.length * maxBytesPerCodeUnit > bytes && Buffer.byteLength(line) > bytes;
}

function invalidLine(name: string, line: number, encoding: Encoding): InputError {
  const remedy = encoding === 'UTF-8' ? '; if it is in a legacy code page, convert it with iconv' : '';
  return InputError.atLine(name, line, `is not valid ${encoding}${remedy}`);
}
