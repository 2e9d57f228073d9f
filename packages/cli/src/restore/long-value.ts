// The line of a large string or of bytes may be longer than a string can be. So its value is taken out in
// pieces while the line arrives, what is left is parsed like any line, and the pieces are then put back:
//
//   {"key":"a","value":"AAAABBBBCC==","type":"bytes"}
//   {"key":"a","value":"...CC==","type":"bytes"}        and the pieces AAAA, BBBB
//
// Whatever is not plainly the inside of that string stays in the line, for the parser to judge.

import { constants, isUtf8 } from 'node:buffer';
import { LARGEST_ENTRY_BYTES } from '../errors/limits.js';

/** Matched against Latin-1, in which a byte-order mark is three characters. */
const UP_TO_VALUE = /^(?:\xef\xbb\xbf)?\s*\{\s*"key"\s*:\s*"(?:[^"\\]|\\.)*"\s*,\s*"value"\s*:\s*"/;
/** Room for the longest key, all in escapes. */
const MAX_BYTES_UP_TO_VALUE = 32 * 1024;
const PLACEHOLDER = '...';
const MAX_CHARACTERS = Math.ceil(LARGEST_ENTRY_BYTES / 3) * 4;
const BACKSLASH = 0x5c;
const LONGEST_ESCAPE = '\\u0000'.length;

/** The pieces that have been taken out of one line. */
export class LongValue {
  readonly #pieces: string[] = [];
  #characters = 0;

  constructor(readonly line: number) {}

  /** Takes the line so far, as it was last returned and has grown since. Returns what is left of it. */
  shorten(held: Buffer): Buffer {
    const opening = UP_TO_VALUE.exec(held.toString('latin1', 0, MAX_BYTES_UP_TO_VALUE))?.[0].length;
    if (opening === undefined || this.#characters > MAX_CHARACTERS) return held;
    const contents = held.subarray(opening + (this.#pieces.length > 0 ? PLACEHOLDER.length : 0));
    const end = lastBoundary(contents);
    const piece = parseContents(contents.subarray(0, end));
    if (piece === undefined) return held;
    this.#pieces.push(piece);
    this.#characters += piece.length;
    return Buffer.concat([held.subarray(0, opening), Buffer.from(PLACEHOLDER), contents.subarray(end)]);
  }

  /**
   * Takes the shortened line, parsed, and returns it with its whole value, as a `DumpReader` takes it. The
   * message of the SyntaxError that it throws continues "The line ...".
   */
  complete(json: unknown): unknown {
    if (this.#pieces.length === 0) return json;
    const fields = json as Record<string, unknown>;
    const { value, type } = fields;
    if (typeof value !== 'string' || !value.startsWith(PLACEHOLDER))
      throw new SyntaxError('has the field "value" twice');
    const pieces = [...this.#pieces.splice(0), value.slice(PLACEHOLDER.length)];
    const characters = this.#characters + value.length - PLACEHOLDER.length;
    if (type === 'bytes' || type === 'serialized')
      return { ...fields, value: fromBase64(pieces, characters) };
    if (characters > constants.MAX_STRING_LENGTH)
      throw new SyntaxError('holds a value that is longer than a JavaScript string can be');
    return { ...fields, value: pieces.join('') };
  }
}

/** A place near the end of a JSON string's contents that is inside neither a character nor an escape. */
function lastBoundary(contents: Buffer): number {
  let end = contents.length - 1;
  while (((contents[end] ?? 0) & 0xc0) === 0x80) end--;
  const last = contents.subarray(0, end).lastIndexOf(BACKSLASH);
  if (last < 0 || last + LONGEST_ESCAPE <= end) return end;
  let first = last;
  while (contents[first - 1] === BACKSLASH) first--;
  const startsAnEscape = (last - first) % 2 === 0;
  return startsAnEscape ? last : last + 1;
}

function parseContents(contents: Buffer): string | undefined {
  try {
    return isUtf8(contents) ? (JSON.parse(`"${contents.toString()}"`) as string) : undefined;
  } catch {
    return undefined;
  }
}

function fromBase64(pieces: string[], characters: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.ceil(characters / 4) * 3);
  const refusal = new SyntaxError('holds a value that is not standard base64, with padding');
  let length = 0;
  let rest = '';
  for (const piece of pieces) {
    const text = rest + piece;
    const groups = text.slice(0, text.length - (text.length % 4));
    rest = text.slice(groups.length);
    const followsPadding = length % 3 !== 0 && groups !== '';
    const start = length;
    length += bytes.write(groups, start, 'base64');
    // Node skips what is not base64, which would turn damage into different bytes.
    if (followsPadding || bytes.toString('base64', start, length) !== groups) throw refusal;
  }
  if (rest !== '') throw refusal;
  return bytes.subarray(0, length);
}
