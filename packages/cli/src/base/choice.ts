// Flags and arguments that take one of a few words.

import { UsageError } from '../errors/command-error.js';

const spellingOf = (word: string): string => word.toLowerCase().replace(/(?<=\w)[_-]/g, '');

/** A parser that takes a choice however it is capitalised or hyphenated: `S3-FIFO` is `s3fifo`. */
export function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    const choice = choices.find((candidate) => spellingOf(candidate) === spellingOf(text));
    if (choice !== undefined) return choice;
    throw new UsageError(`"${text}" is not one of ${choices.join(', ')}`);
  };
}

/**
 * oclif compares `options` letter for letter, and before it calls `parse`. So the definitions keep them, for
 * help and completion, and its parser is given these copies.
 */
export function withLenientChoices<T extends object>(definitions: T): T {
  const lenient = Object.entries(definitions).map(([name, definition]: [string, { options?: string[] }]) => {
    const { options, ...rest } = definition;
    const parse = options && ((text: string) => Promise.resolve(text).then(oneOf(options)));
    return [name, parse ? { ...rest, parse } : definition];
  });
  return Object.fromEntries(lenient) as T;
}
