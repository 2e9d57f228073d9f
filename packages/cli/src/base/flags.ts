// Flags and arguments that several commands share, and the parsers behind them.

import { Args, Flags, type Interfaces } from '@oclif/core';
import { type Format, type MigrateOptions, type OpenOptions, parseSize, type Policy } from '@shmcache/core';
import { UsageError } from '../errors/command-error.js';
import { parseDuration } from './duration.js';

const MAX_UID = 2 ** 32 - 2;

export const EVICTING_POLICIES: readonly Policy[] = ['s3fifo', 'fifo'];
export const POLICIES: readonly Policy[] = [...EVICTING_POLICIES, 'none'];

/** `4096`, `64mb`, `2Mi` or `1.5 GiB`, in bytes. */
export function parseBytes(text: string): number {
  try {
    return parseSize(text);
  } catch {
    throw new UsageError(`"${text}" is not a size such as 4096, 64KiB or 1.5GiB`);
  }
}

function parseOwner(text: string): number | 'any' {
  if (text.toLowerCase() === 'any') return 'any';
  if (/^\d+$/.test(text) && Number(text) <= MAX_UID) return Number(text);
  throw new UsageError(`"${text}" is neither a uid (\`id -u NAME\` prints one) nor "any"`);
}

/** Makes a flag factory from a parser that throws `UsageError`. */
export function flagOf<T>(helpValue: string, parse: (text: string) => T): Interfaces.FlagDefinition<T> {
  const factory = Flags.custom<unknown>({ helpValue, parse: (text) => Promise.resolve(text).then(parse) });
  // oclif's conditional types cannot follow a type parameter.
  return factory as Interfaces.FlagDefinition<T>;
}

/** In milliseconds. */
export const durationFlag = flagOf('<duration>', parseDuration);
/** In bytes. */
export const sizeFlag = flagOf('<size>', parseBytes);
export const ownerFlag = flagOf('<uid|any>', parseOwner);

export const segmentArg = Args.string({ description: 'The name of the segment.', required: true });
export const keyArg = Args.string({ description: 'The key, exactly as stored.', required: true });
export const prefixFlag = Flags.string({
  summary: 'Only the keys that start with this. It is plain text, not a pattern.',
  helpValue: '<text>',
});
export const yesFlag = Flags.boolean({ char: 'y', summary: 'Do not ask for confirmation.' });

export function tagFlag(summary: string): Interfaces.OptionFlag<string[] | undefined> {
  // Greedy, it would take the arguments after it for more tags.
  return Flags.string({ summary, helpValue: '<tag>', multiple: true, multipleNonGreedy: true });
}

function parseWholeNumber(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new UsageError(`"${text}" is not a whole number of 0 or more`);
}

function parseMode(text: string): number {
  const digits = /^(?:0o?)?([0-7]{3})$/.exec(text)?.[1];
  if (digits === undefined) throw new UsageError(`"${text}" is not a mode in octal, such as 600 or 660`);
  return parseInt(digits, 8);
}

export const wholeNumberFlag = flagOf('<n>', parseWholeNumber);

/** The options of a new segment. */
export const creationFlags = {
  size: sizeFlag({ summary: 'The size of the whole segment, from 1MiB. Default: 32MiB.' }),
  'zone-size': sizeFlag({
    summary: 'The unit of eviction; in format 1, also the largest entry. Default: from the size, up to 1MiB.',
  }),
  buckets: wholeNumberFlag({ summary: 'Chains in the hash table. Default: from the size.' }),
  'lock-stripes': wholeNumberFlag({
    summary: 'Locks that the buckets share: a power of two. Default: from the size.',
  }),
  policy: Flags.option({ options: POLICIES })({
    summary: 'What to evict. With none, a write that finds no room fails instead. Default: s3fifo.',
  }),
  format: Flags.option({ options: ['1', '2'] as const })({
    summary: 'The format. Choose 1 while shmcache 1.0 must be able to open the segment. Default: 2.',
  }),
  mode: flagOf('<octal>', parseMode)({ summary: 'The permissions of the file. Default: 600.' }),
};

type CreationFlags = Partial<Interfaces.InferredFlags<typeof creationFlags>>;

export function creationOptions(flags: CreationFlags): OpenOptions {
  return { ...geometryOptions(flags), mode: flags.mode };
}

export function geometryOptions(flags: CreationFlags): MigrateOptions {
  const { size, buckets, policy } = flags;
  const format = flags.format && (Number(flags.format) as Format);
  return {
    format,
    size,
    zoneSize: flags['zone-size'],
    buckets,
    lockStripes: flags['lock-stripes'],
    policy,
  };
}
