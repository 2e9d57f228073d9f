// Redis and SQL find keys by a pattern. Here text is always taken as it is, so a pattern finds nothing.

import { quote } from '@shmcache/tui/format';

const PATTERN = /\*|^\^|%$/;
/** As a glob or LIKE has it, and as a regular expression does. */
const PREFIX_PATTERNS = [/^([^*^%?[]+)(?:\*+|%)$/, /^\^([^*.+?[(|$\\]+)(?:\.\*)?$/];

/**
 * For `text` that has matched nothing: sentences that start with a space, or nothing if it is unlike a pattern.
 * `command` goes before the flag in the advice, for a command that has no `--prefix` of its own.
 */
export function patternHint(text: string, command = ''): string {
  if (!PATTERN.test(text)) return '';
  // Only a prefix that finds the very same keys, since the advice may be to delete them.
  const prefix = PREFIX_PATTERNS.map((pattern) => pattern.exec(text)?.[1]).find(Boolean);
  const advice = prefix === undefined ? '' : ` Try ${`${command} --prefix`.trim()} ${quote(prefix)}.`;
  return ` That is taken as it is written, and is not a pattern.${advice}`;
}
