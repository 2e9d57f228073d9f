// What `get` and `dump` print for an entry, in pieces of bounded length.

import { isUtf8 } from 'node:buffer';
import { type EntryRecord, SerializedValue, toDumpEntry } from '@shmcache/core';
import { escapeBlock, escapeByte, escapeJson, formatBytes, quote } from '@shmcache/tui/format';
import { CommandError } from '../errors/command-error.js';
import { MAX_TEXT_BYTES } from '../errors/limits.js';
import { decodedPiecesOf, PIECE_LENGTH, piecesOf } from './pieces.js';

const NO_BYTES = Buffer.alloc(0);

/** The value alone: exact for a pipe, safe and ending in a newline for a terminal. */
export function valuePieces(
  record: EntryRecord,
  { terminal }: { terminal: boolean },
): Iterable<string | Uint8Array> {
  if (terminal) return escapedLines(record, 2);
  if (typeof record.value === 'string') return piecesOf(record.value);
  const bytes = bytesOf(record.value);
  return bytes ? [bytes] : escapedLines(record, 0);
}

function* escapedLines(record: EntryRecord, indent: number): Generator<string, void> {
  const { key, value } = record;
  const bytes = bytesOf(value);
  if (typeof value === 'string') {
    for (const piece of piecesOf(value)) yield escapeBlock(piece);
  } else if (bytes && isUtf8(bytes)) {
    for (const piece of decodedPiecesOf(bytes, 'utf8')) yield escapeBlock(piece);
  } else if (bytes) {
    for (const piece of decodedPiecesOf(bytes, 'latin1'))
      yield piece.replace(/[^ -~]/g, (byte) => escapeByte(byte.charCodeAt(0)));
  } else if (typeof value === 'bigint') {
    // JSON puts no bound on an integer.
    yield String(value);
  } else {
    const json = toJson(key, toDumpEntry(record).value, indent);
    for (const piece of piecesOf(json)) yield escapeJson(piece);
  }
  yield '\n';
}

/** Joined, they are the JSON of `toDumpEntry(record)` and a newline. */
export function* dumpEntryPieces(record: EntryRecord, indent = 0): Generator<string, void> {
  const long = splitLongValue(record.value);
  const entry = toDumpEntry(long ? { ...record, value: long.empty } : record);
  const line = `${toJson(record.key, entry, indent)}\n`;
  if (!long) return yield* piecesOf(line);

  // The key cannot hold this, since its quotes are escaped.
  const insideQuotes = line.indexOf('""', line.indexOf('"value":')) + 1;
  yield line.slice(0, insideQuotes);
  yield* long.contents;
  yield line.slice(insideQuotes);
}

/** An empty value of the same type, and what goes between its quotes. Only for a long string or bytes. */
function splitLongValue(value: unknown): { empty: unknown; contents: Iterable<string> } | undefined {
  if (typeof value === 'string')
    return value.length > PIECE_LENGTH ? { empty: '', contents: escapedPiecesOf(value) } : undefined;
  const bytes = bytesOf(value);
  if (!bytes || bytes.length <= PIECE_LENGTH) return undefined;
  const empty = value instanceof SerializedValue ? new SerializedValue(NO_BYTES) : NO_BYTES;
  return { empty, contents: decodedPiecesOf(bytes, 'base64') };
}

function* escapedPiecesOf(text: string): Generator<string, void> {
  for (const piece of piecesOf(text)) yield JSON.stringify(piece).slice(1, -1);
}

function bytesOf(value: unknown): Uint8Array | undefined {
  if (value instanceof SerializedValue) return value.bytes;
  return Buffer.isBuffer(value) ? value : undefined;
}

/** Refuses what `restore` and `set` could not read back. */
function toJson(key: string, data: unknown, indent: number): string {
  try {
    const json = JSON.stringify(data, undefined, indent);
    if (Buffer.byteLength(json) <= MAX_TEXT_BYTES) return json;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw new CommandError(
    'VALUE_TOO_LARGE',
    `The value of ${quote(key)} takes over ${formatBytes(MAX_TEXT_BYTES)} as JSON, which only a string or bytes may.`,
  );
}
