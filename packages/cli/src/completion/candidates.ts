// What may stand at the cursor, worked out from the commands' own definitions.

import { homedir } from 'node:os';
import type { Command } from '@oclif/core';
import { listOrEmpty } from '../segment/attach.js';

/** Tells the script to let the shell complete a path. No other candidate has a colon. */
export const FILES = ':files';

const PATH_NAMES = ['dir', 'file', 'output', 'trace', 'command'];
const SEGMENT_NAME = /^[\w.-]+$/;

/** The last of `typed` is the word at the cursor, which may be empty. */
export function complete(commands: readonly Command.Loadable[], typed: string[]): string[] {
  const words = splitAtEquals(typed);
  const current = words.pop() ?? '';
  const [id, ...rest] = words;
  const command = commands.find((candidate) => candidate.id === id);
  const names = commands.filter(({ hidden }) => !hidden).map((candidate) => candidate.id);

  let candidates: readonly string[] = [];
  if (command) candidates = within(command, rest, current);
  else if (id === undefined)
    candidates = current.startsWith('-') ? ['--help', '--version'] : [...names, 'help'];
  else if (id === 'help' && rest.length === 0) candidates = names;
  return candidates.filter((candidate) => candidate === FILES || candidate.startsWith(current));
}

/** Bash gives `--dir=x` as three words, and the other shells as one. Both become `--dir` and `x`. */
function splitAtEquals(words: string[]): string[] {
  return words.flatMap((word, index) => {
    if (word === '=' && words[index - 1]?.startsWith('--')) return index === words.length - 1 ? [''] : [];
    return /^(--[^=]+)=(.*)$/s.exec(word)?.slice(1) ?? [word];
  });
}

function within(command: Command.Loadable, words: string[], current: string): readonly string[] {
  const flags = Object.values(command.flags).filter(({ hidden }) => !hidden);
  let awaitingValue: Command.Flag.Cached | undefined;
  let flagsEnded = false;
  let position = 0;
  let dir: string | undefined;
  for (const word of words) {
    if (awaitingValue) {
      if (awaitingValue.name === 'dir') dir = word.replace(/^~(?=\/|$)/, homedir);
      awaitingValue = undefined;
    } else if (flagsEnded || !word.startsWith('-')) {
      position++;
    } else {
      flagsEnded = word === '--';
      const flag = flags.find(({ name, char }) => word === `--${name}` || word === `-${char}`);
      awaitingValue = flag?.type === 'option' ? flag : undefined;
    }
  }

  if (awaitingValue) return valuesOf(awaitingValue, dir);
  if (!flagsEnded && current.startsWith('-')) return [...flags.map(({ name }) => `--${name}`), '--help'];
  const args = Object.values(command.args);
  const arg = args[position] ?? args.find(({ multiple }) => multiple);
  return arg ? valuesOf(arg, dir) : [];
}

function valuesOf(
  { name, options }: { name: string; options?: readonly string[] },
  dir: string | undefined,
): readonly string[] {
  if (options) return options;
  if (PATH_NAMES.includes(name)) return [FILES];
  if (name !== 'segment') return [];
  // Anyone may put a file in /dev/shm, and bash inserts a candidate unquoted.
  return listOrEmpty({ dir })
    .map((segment) => segment.name)
    .filter((segment) => SEGMENT_NAME.test(segment));
}
