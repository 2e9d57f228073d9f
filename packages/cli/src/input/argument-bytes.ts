// Node reads its arguments as UTF-8, and silently puts U+FFFD for any bytes that are not. Different keys
// would then be one, and a file or a program's argument would be another than was named.

import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { escapeByte, quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';

const REPLACEMENT = '\ufffd';
const ADVICE = 'Convert it with iconv or, to store a value as it is, use "set --file".';

/**
 * Refuses any of `words`, the end of the command line, that was not UTF-8. Where the bytes cannot be seen, a
 * U+FFFD may be real: it is refused only if it `wouldBeStored`, so that a key which has one stays within reach.
 */
export function checkUtf8(words: readonly string[], { wouldBeStored }: { wouldBeStored: boolean }): void {
  const suspect = words.find((word) => word.includes(REPLACEMENT));
  if (suspect === undefined) return;
  const typed = bytesAsTyped(words);
  const invalid = typed?.find((bytes) => !isUtf8(bytes));
  if (invalid) throw new UsageError(`The argument ${quote(escapeBytes(invalid))} is not UTF-8. ${ADVICE}`);
  if (!typed && wouldBeStored) {
    const problem = 'holds U+FFFD, which stands in for bytes that are not UTF-8';
    throw new UsageError(`The argument ${quote(suspect)} ${problem}. ${ADVICE}`);
  }
}

/** Undefined without /proc, after `--title` has overwritten them, or when npm, being Node, has read them first. */
function bytesAsTyped(words: readonly string[]): Buffer[] | undefined {
  if (/^['"]?shmcache\b/.test(process.env['npm_lifecycle_script'] ?? '')) return undefined;
  let commandLine: string;
  try {
    commandLine = readFileSync('/proc/self/cmdline', 'latin1');
  } catch {
    return undefined;
  }
  const typed = commandLine
    .split('\0')
    .slice(-words.length - 1, -1)
    .map((word) => Buffer.from(word, 'latin1'));
  return words.every((word, index) => word === typed[index]?.toString()) ? typed : undefined;
}

function escapeBytes(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^ -~]/g, (byte) => escapeByte(byte.charCodeAt(0)));
}
