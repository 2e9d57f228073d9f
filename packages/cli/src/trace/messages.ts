// Sentences such as `cache miss user:1`. One may tell the operation, but which of its words is the key would be a guess.

import { quote } from '@shmcache/tui/format';
import { isCalled } from './column-names.js';
import { holdsForMost } from './layout.js';
import { wordOfOperation } from './operation-names.js';

export const MESSAGE_NAMES = ['event', 'action', 'msg', 'message'];

/** One of the cells, if they are messages about a cache. Keys may have spaces too, and a word such as `set` by chance. */
export function messageAmong(cells: readonly string[], columnName = ''): string | undefined {
  const isMessage = (cell: string): boolean => /\S\s+\S/.test(cell) && wordOfOperation(cell) !== undefined;
  const filled = cells.filter((cell) => cell !== '');
  const messages = filled.filter(isMessage);
  const operationsDiffer = new Set(messages.map(wordOfOperation)).size > 1;
  const areMessages =
    isCalled(columnName, MESSAGE_NAMES) || (operationsDiffer && holdsForMost(filled, isMessage));
  return areMessages ? messages[0] : undefined;
}

/** A sentence to end a refusal with, or nothing. */
export function adviceOnMessage(message: string | undefined): string {
  if (message === undefined) return '';
  return ` A key inside a message, as in ${quote(message)}, needs a field of its own.`;
}
