// Turns oclif's parser errors, which span several lines, into one sentence each.

import { stripVTControlCharacters } from 'node:util';
import { errorMessage, UsageError } from '../errors/command-error.js';
import { didYouMean } from '../errors/suggest.js';

export function toUsageError(error: unknown, command: string, flagNames: string[]): UsageError {
  const help = ` See "shmcache ${command} --help".`;
  const { flags, args } = error as { flags?: string[]; args?: (string | { name: string })[] };

  const [unknownFlag] = flags ?? [];
  if (unknownFlag !== undefined) {
    const known = flagNames.map((name) => `--${name}`);
    const guess = didYouMean(unknownFlag.replace(/=.*/s, '').replace(/^-(?=\w\w)/, '--'), known);
    const advice = guess || ' Put -- before an argument that starts with a dash.';
    return new UsageError(`"${command}" has no flag ${unknownFlag}.${advice}`);
  }

  const [first] = args ?? [];
  if (typeof first === 'string') return new UsageError(`Unexpected argument "${first}".${help}`);
  if (first) return new UsageError(`The argument ${first.name.toUpperCase()} is missing.${help}`);

  const sentence = stripVTControlCharacters(errorMessage(error))
    .replace(/\nSee more help with --help$/, '')
    .replace(/^Parsing (--\S+) \n\t/, '$1: ')
    .replace(/^The following errors? occurred:\n\s*([^\n]*).*/s, '$1')
    .replace(/^(--[\w-]+)=.* cannot also be provided when using /, '$1 does not go with ')
    .replace(/^Missing required flag (\S+)/, 'The flag --$1 is missing')
    .replace(/\.$/, '');
  return new UsageError(`${sentence}.${help}`);
}
