// The value for `set`, from an argument, a file or standard input.

import { constants, isUtf8 } from 'node:buffer';
import { createReadStream, statSync } from 'node:fs';
import { DumpReader, type ShmCache } from '@shmcache/core';
import { formatCount, quote } from '@shmcache/tui/format';
import { CommandError, errorMessage, systemFailure, UsageError } from '../errors/command-error.js';
import { entryLimitAdvice, MAX_TEXT_BYTES } from '../errors/limits.js';
import { printMessage } from '../output/print.js';
import { isExactNumber, parseExactJson } from './exact-json.js';
import { InputError, readText, sourceName } from './text.js';

export const VALUE_TYPES = ['string', 'json', 'bytes', 'number', 'tagged'] as const;
export type InputType = (typeof VALUE_TYPES)[number];
type ParsedType = Exclude<InputType, 'string' | 'bytes'>;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const UTF16_MARK = /^(fffe|feff)/;
/** As `get` prints one, such as {"$":"Date","v":0}. */
const MARKER = /\{\s*"\$"\s*:\s*"[A-Z]\w+"\s*,\s*"v"\s*:/;
/** Indented JSON can be many times the size of the value that it spells. */
const TEXT_BYTES_PER_VALUE_BYTE = 16;
/** Text such as "é" is stored in half the bytes that it takes in UTF-8. */
const UTF8_BYTES_PER_STRING_BYTE = 2;

export function valueFromArgument(text: string, type: InputType | undefined): unknown {
  if (type === 'bytes') return Buffer.from(text);
  if (!isParsed(type)) return text;
  try {
    return parseText(text, type);
  } catch (error) {
    throw new UsageError(`The value ${errorMessage(error)}.`);
  }
}

/** `path` is `-` for standard input. Reading stops once the value is sure not to fit `cache`. */
export async function valueFromFile(
  path: string,
  type: InputType | undefined,
  cache: Pick<ShmCache, 'format' | 'limits'>,
): Promise<unknown> {
  const maxBytes = cache.limits.maxEntryBytes;
  const name = sourceName(path);
  if (isParsed(type)) {
    const text = await readText(path, {
      maxBytes: Math.min(maxBytes * TEXT_BYTES_PER_VALUE_BYTE, MAX_TEXT_BYTES),
    });
    try {
      return parseText(text, type);
    } catch (error) {
      throw new InputError(`Cannot use ${name}: it ${errorMessage(error)}.`);
    }
  }

  const bytes = await readExactly(path, type === 'bytes' ? maxBytes : maxBytes * UTF8_BYTES_PER_STRING_BYTE);
  if (bytes && type === 'bytes') return bytes;
  const isText = bytes !== undefined && isUtf8(bytes);
  if (isText && bytes.length <= constants.MAX_STRING_LENGTH) return noteSurprises(bytes.toString(), name);
  if (bytes === undefined || bytes.length > maxBytes) {
    throw new CommandError(
      'VALUE_TOO_LARGE',
      `Cannot store ${name}: this segment takes entries of up to ${formatCount(maxBytes)} bytes. ${entryLimitAdvice(cache)}.`,
    );
  }
  const advice = UTF16_MARK.test(bytes.toString('hex', 0, 2))
    ? ' It starts like UTF-16: to store its text, pipe it through `iconv -f UTF-16 -t UTF-8`.'
    : '';
  if (type === 'string') {
    const problem = isText ? 'it is too long for one, so' : 'it is not UTF-8, so convert it or';
    throw new InputError(`Cannot use ${name} as a string: ${problem} use --type bytes.${advice}`);
  }
  printMessage(
    `Taking ${name} as bytes, since it is ${isText ? 'too long for a string' : 'not UTF-8 text'}.${advice}`,
  );
  return bytes;
}

/** A string is stored exactly as read, so what an editor or a failed command has left in it is only said. */
function noteSurprises(text: string, name: string): string {
  if (text === '') printMessage(`Taking the empty string, since ${name} is empty.`);
  if (text.startsWith('\ufeff'))
    printMessage(`The value keeps a U+FEFF, since ${name} starts with a byte-order mark.`);
  return text;
}

function isParsed(type: InputType | undefined): type is ParsedType {
  return type === 'json' || type === 'tagged' || type === 'number';
}

/** The message of the SyntaxError that it throws continues "The value ...". */
function parseText(text: string, type: ParsedType): unknown {
  const literal = text.trim();
  if (literal === '') throw new SyntaxError('is empty');
  if (type === 'json') return parsePlainJson(text);
  if (type === 'tagged') return parseTaggedJson(text);
  if (!DECIMAL.test(literal))
    throw new SyntaxError(`is not a number such as 42, -1.5 or 2e6: ${quote(literal)}`);
  if (!isExactNumber(literal.replace(/^\+/, ''))) {
    throw new SyntaxError('is more than a JavaScript number can keep exactly, so store it as a string');
  }
  return Number(literal);
}

function parsePlainJson(text: string): unknown {
  const value = parseExactJson(text);
  if (MARKER.test(text)) {
    printMessage(
      'Taking markers such as {"$":"Date","v":0} as plain objects. To store what they stand for, use --type tagged.',
    );
  }
  return value;
}

/** It is the form that a dump has, so a dump's reader judges it. */
function parseTaggedJson(text: string): unknown {
  const line = { key: '', value: parseExactJson(text), type: 'tagged' };
  try {
    return new DumpReader().read(line)?.value;
  } catch (cause) {
    throw new SyntaxError(`is not in the form that "get" prints: ${errorMessage(cause)}`, { cause });
  }
}

/** No decompression and no decoding: what `get` prints later must equal the file. Undefined past `maxBytes`. */
async function readExactly(path: string, maxBytes: number): Promise<Buffer | undefined> {
  const name = sourceName(path);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    if (path !== '-' && statSync(path).size > maxBytes) return undefined;
    for await (const chunk of (path === '-'
      ? process.stdin
      : createReadStream(path)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > maxBytes) return undefined;
    }
  } catch (error) {
    throw systemFailure(`read ${name}`, error);
  }
  return Buffer.concat(chunks);
}
