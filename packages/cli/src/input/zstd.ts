import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { errorCode, errorMessage } from '../errors/command-error.js';
import { InputError } from './input-error.js';

/** A frame, or the skippable frame with which `pzstd` starts. */
export const ZSTD_MAGIC = /^(?:28b52ffd|5.2a4d18)/;

/** Node.js has it from 22.15 on. */
const { createZstdDecompress } = zlib as {
  createZstdDecompress?: (options: zlib.ZlibOptions) => Transform & zlib.Zlib;
};

export async function* unzstd(
  chunks: AsyncIterable<Buffer>,
  name: string,
  chunkSize: number,
): AsyncIterable<Buffer> {
  const refusal = (cause: string): InputError => new InputError(`Cannot read ${name}: ${cause}.`);
  if (!createZstdDecompress) {
    // A generator closes its file only once it has been started.
    const iterator = chunks[Symbol.asyncIterator]();
    await iterator.next();
    await iterator.return?.();
    throw refusal('it is in zstd format, which needs Node.js 22.15 or later, so pipe it through `zstd -dc`');
  }

  let givenBytes = 0;
  async function* counted(): AsyncIterable<Buffer> {
    for await (const chunk of chunks) {
      givenBytes += chunk.length;
      yield chunk;
    }
  }
  const decoder = createZstdDecompress({ chunkSize });
  try {
    yield* pipeline(counted(), decoder, () => {});
  } catch (error) {
    const code = errorCode(error);
    if (code === 'Z_BUF_ERROR') throw refusal('its zstd data is cut short');
    if (!code?.startsWith('ZSTD_')) throw error;
    throw code.endsWith('windowTooLarge')
      ? refusal('it was compressed with a long window, so pipe it through `zstd -dc --long=31`')
      : refusal(`its zstd data is damaged (${errorMessage(error)})`);
  }
  // The decoder ends without an error at what it does not take for another frame.
  if (decoder.bytesWritten < givenBytes)
    throw refusal('more follows its zstd data, so pipe it through `zstd -dc`');
}
