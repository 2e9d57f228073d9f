// From bytes in any encoding that a file can declare, or plainly shows, to UTF-8.

import { type Chunks, peek } from './bytes.js';
import { InputError } from './input-error.js';

export type Encoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE';

const SAMPLE_BYTES = 1024;
const LINE_FEED = 0x0a;
const LONE_SURROGATE = /\p{Surrogate}/u;
/** Never part of UTF-8. It stands for broken UTF-16, so that one later check finds the line of both. */
const INVALID_BYTE = Buffer.of(0xff);

/** The bytes are not validated, and a byte-order mark stays, as U+FEFF. */
export async function toUtf8(chunks: Chunks, name: string): Promise<{ encoding: Encoding; utf8: Chunks }> {
  const { head, all } = await peek(chunks, SAMPLE_BYTES);
  const encoding = detectEncoding(head.subarray(0, SAMPLE_BYTES));
  if (encoding === 'UTF-8') return { encoding, utf8: all };
  if (encoding === 'UTF-16LE' || encoding === 'UTF-16BE') {
    return { encoding, utf8: transcodeUtf16(all, encoding) };
  }
  await chunks[Symbol.asyncIterator]().return?.();
  const cause =
    encoding === 'UTF-32' ? 'it is in UTF-32, so save it as UTF-8' : 'it holds NUL bytes, so it is not text';
  throw new InputError(`Cannot read ${name}: ${cause}.`);
}

function detectEncoding(sample: Buffer): Encoding | 'UTF-32' | 'binary' {
  const mark = sample.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return 'UTF-32';
  if (mark.startsWith('fffe')) return 'UTF-16LE';
  if (mark.startsWith('feff')) return 'UTF-16BE';
  if (mark.startsWith('efbbbf') || !sample.includes(0)) return 'UTF-8';

  const units = Array.from({ length: sample.length >> 1 }, (_, index) => index * 2);
  if (looksLikeText(units.map((offset) => sample.readUInt16LE(offset)))) return 'UTF-16LE';
  if (looksLikeText(units.map((offset) => sample.readUInt16BE(offset)))) return 'UTF-16BE';
  return 'binary';
}

/** Text in any script has line ends or much ASCII, and neither survives reading in the wrong byte order. */
function looksLikeText(codeUnits: number[]): boolean {
  if (codeUnits.includes(0) || codeUnits.includes(LINE_FEED << 8)) return false;
  const ascii = codeUnits.filter((unit) => unit < 0x80).length;
  return codeUnits.includes(LINE_FEED) || ascii > codeUnits.length / 4;
}

async function* transcodeUtf16(chunks: Chunks, encoding: 'UTF-16LE' | 'UTF-16BE'): Chunks {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length & ~1;
    const lastHighByte = bytes[encoding === 'UTF-16LE' ? end - 1 : end - 2] ?? 0;
    const endsInHalfAPair = (lastHighByte & 0xfc) === 0xd8;
    if (endsInHalfAPair) end -= 2;
    rest = bytes.subarray(end);

    const whole = bytes.subarray(0, end);
    const text = (encoding === 'UTF-16BE' ? whole.swap16() : whole).toString('utf16le');
    for (const [index, piece] of text.split(LONE_SURROGATE).entries()) {
      if (index > 0) yield INVALID_BYTE;
      yield Buffer.from(piece);
    }
  }
  if (rest.length > 0) yield INVALID_BYTE;
}
