// From a file or standard input to its bytes, decompressed.

import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { errorCode, systemCause } from '../errors/command-error.js';
import { InputError } from './input-error.js';
import { unzstd, ZSTD_MAGIC } from './zstd.js';

/** A path, `-` for standard input, or bytes from elsewhere under a name for messages. */
export type Source = string | { name: string; bytes: AsyncIterable<Buffer> };

export type Chunks = AsyncIterable<Buffer>;

const CHUNK_BYTES = 64 * 1024;
const GZIP_MAGIC = '1f8b';
const MAGIC_BYTES = 10;
const UNSUPPORTED_FORMATS = [
  { magic: /^fd377a585a00/, format: 'xz', unpack: 'xz -dc' },
  { magic: /^425a683.314159265359/, format: 'bzip2', unpack: 'bzip2 -dc' },
  { magic: /^504b0304/, format: 'zip', unpack: 'unzip -p' },
];

export function sourceName(source: Source): string {
  if (typeof source !== 'string') return source.name;
  return source === '-' ? 'standard input' : source;
}

/** The first `bytes` or more of a stream (fewer only if it ends), and the whole stream, those included. */
export async function peek(chunks: Chunks, bytes: number): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < bytes) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, all: all() };
}

/** `onBytes` is told how many bytes have been read so far, before decompression. */
export async function* readBytes(source: Source, onBytes?: (bytesRead: number) => void): Chunks {
  const name = sourceName(source);
  try {
    const { head, all } = await peek(readRaw(source, onBytes), MAGIC_BYTES);
    const magic = head.toString('hex', 0, MAGIC_BYTES);
    const unsupported = UNSUPPORTED_FORMATS.find((candidate) => candidate.magic.test(magic));
    for await (const chunk of decompress(all, magic, name)) {
      // Thrown inside the loop, which closes the file.
      if (unsupported) {
        throw new InputError(
          `Cannot read ${name}: it is in ${unsupported.format} format, so pipe it through \`${unsupported.unpack}\`.`,
        );
      }
      yield chunk;
    }
  } catch (error) {
    throw explain(error, name);
  }
}

async function* readRaw(source: Source, onBytes?: (bytesRead: number) => void): Chunks {
  let bytesRead = 0;
  for await (const chunk of open(source)) {
    bytesRead += chunk.length;
    onBytes?.(bytesRead);
    yield chunk;
  }
}

function open(source: Source): Chunks {
  if (typeof source !== 'string') return source.bytes;
  return source === '-' ? process.stdin : createReadStream(source, { highWaterMark: CHUNK_BYTES });
}

function decompress(chunks: Chunks, magic: string, name: string): Chunks {
  if (ZSTD_MAGIC.test(magic)) return unzstd(chunks, name, CHUNK_BYTES);
  return magic.startsWith(GZIP_MAGIC) ? gunzip(chunks) : chunks;
}

function gunzip(chunks: Chunks): Chunks {
  // A failure at either end destroys the returned stream with it, so its reader gets the error.
  return pipeline(chunks, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

function explain(error: unknown, name: string): unknown {
  if (!(error instanceof Error)) return error;
  const code = errorCode(error);
  if (code === 'Z_BUF_ERROR') return new InputError(`Cannot read ${name}: its gzip data is cut short.`);
  if (code?.startsWith('Z_')) {
    return new InputError(`Cannot read ${name}: its gzip data is damaged (${error.message}).`);
  }
  const cause = systemCause(error);
  return cause === undefined ? error : new InputError(`Cannot read ${name}: ${cause}.`);
}
