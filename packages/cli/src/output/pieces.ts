// A large value as text, a piece at a time. Once escaped or in base64, it may be longer than a string can be.

import { StringDecoder } from 'node:string_decoder';

/** In characters or bytes. */
export const PIECE_LENGTH = 64 * 1024;

/** No surrogate pair is cut, so each piece can be escaped or encoded by itself. */
export function* piecesOf(text: string): Generator<string, void> {
  for (let start = 0; start < text.length;) {
    let end = start + PIECE_LENGTH;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
    start = end;
  }
}

/** Joined, they equal `bytes.toString(encoding)`. */
export function* decodedPiecesOf(bytes: Uint8Array, encoding: BufferEncoding): Generator<string, void> {
  const decoder = new StringDecoder(encoding);
  for (let start = 0; start < bytes.length; start += PIECE_LENGTH) {
    yield decoder.write(bytes.subarray(start, start + PIECE_LENGTH));
  }
  yield decoder.end();
}
