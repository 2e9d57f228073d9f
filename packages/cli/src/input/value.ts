// The value for `set`, from an argument, a file or standard input.

import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { formatCount, quote } from '@shmcache/tui/format';
import { CommandError, errorMessage, systemFailure, UsageError } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { isExactNumber, parseExactJson } from './exact-json.js';
import { InputError, readText, sourceName } from './text.js';

export const VALUE_TYPES = ['string', 'json', 'bytes', 'number'] as const;
export type InputType = (typeof VALUE_TYPES)[number];

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** Indented JSON can be many times the size of the value that it spells. */
const TEXT_BYTES_PER_VALUE_BYTE = 16;
const MAX_TEXT_BYTES = 500 * 1024 * 1024;

export function valueFromArgument(text: string, type: InputType | undefined): unknown {
  if (type === 'bytes') return Buffer.from(text);
  if (type !== 'json' && type !== 'number') return text;
  try {
    return parseText(text, type);
  } catch (error) {
    throw new UsageError(`The value ${errorMessage(error)}.`);
  }
}

/** `path` is `-` for standard input. Reading stops once the value is sure not to fit `maxBytes`. */
export async function valueFromFile(
  path: string,
  type: InputType | undefined,
  maxBytes: number,
): Promise<unknown> {
  const name = sourceName(path);
  if (type === 'json' || type === 'number') {
    const text = await readText(path, {
      maxBytes: Math.min(maxBytes * TEXT_BYTES_PER_VALUE_BYTE, MAX_TEXT_BYTES),
    });
    try {
      return parseText(text, type);
    } catch (error) {
      throw new InputError(`Cannot use ${name}: it ${errorMessage(error)}.`);
    }
  }

  const bytes = await readExactly(path, maxBytes);
  if (type === 'bytes') return bytes;
  if (isUtf8(bytes)) return bytes.toString();
  if (type === 'string') {
    throw new InputError(
      `Cannot use ${name} as a string: it is not UTF-8, so convert it or use --type bytes.`,
    );
  }
  printMessage(`Taking ${name} as bytes, since it is not UTF-8 text.`);
  return bytes;
}

function parseText(text: string, type: 'json' | 'number'): unknown {
  const literal = text.trim();
  if (literal === '') throw new SyntaxError('is empty');
  if (type === 'json') return parseExactJson(text);
  if (!DECIMAL.test(literal))
    throw new SyntaxError(`is not a number such as 42, -1.5 or 2e6: ${quote(literal)}`);
  if (!isExactNumber(literal.replace(/^\+/, ''))) {
    throw new SyntaxError('is more than a JavaScript number can keep exactly, so store it as a string');
  }
  return Number(literal);
}

/** No decompression and no decoding: what `get` prints later must equal the file. */
async function readExactly(path: string, maxBytes: number): Promise<Buffer> {
  const name = sourceName(path);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of (path === '-'
      ? process.stdin
      : createReadStream(path)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > maxBytes) break;
    }
  } catch (error) {
    throw systemFailure(`read ${name}`, error);
  }
  if (length <= maxBytes) return Buffer.concat(chunks);
  throw new CommandError(
    'VALUE_TOO_LARGE',
    `Cannot store ${name}: this segment takes entries of up to ${formatCount(maxBytes)} bytes, and a larger one needs a larger --zone-size.`,
  );
}
