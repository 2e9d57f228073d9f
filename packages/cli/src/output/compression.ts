// An output file holds what its name says, or is not written.

import { UsageError } from '../errors/command-error.js';

const GZIP_ENDINGS = ['.gz', '.gzip'];
const COMPRESSORS = new Map([
  ['.zst', 'zstd'],
  ['.zstd', 'zstd'],
  ['.xz', 'xz'],
  ['.lzma', 'lzma'],
  ['.bz2', 'bzip2'],
  ['.br', 'brotli'],
  ['.lz4', 'lz4'],
]);
const ARCHIVE_ENDINGS = ['.zip', '.7z', '.tar', '.tgz'];

/** Whether the name of an `--output` asks for gzip. Refuses one that asks for any other packing. */
export function wantsGzip(path: string): boolean {
  const ending = /\.\w+$/.exec(path)?.[0].toLowerCase() ?? '';
  const compressor = COMPRESSORS.get(ending);
  if (compressor === undefined && !ARCHIVE_ENDINGS.includes(ending)) return GZIP_ENDINGS.includes(ending);
  const otherwise = compressor ? `, or leave it out and pipe to \`${compressor}\`` : '';
  throw new UsageError(`--output cannot write a ${ending} file. End its name in .gz for gzip${otherwise}.`);
}
