// Restoring reads its input up to three times: to check it, to store it, and after evictions to see what stayed.

import { type DumpHeader, type RestorableEntry, SerializedValue, type ShmCache } from '@shmcache/core';
import { bytesOfTags, leastBytesInFormat2, roomForTags } from '@shmcache/core/dump-sizes';
import { countOf, formatCount } from '@shmcache/tui/format';
import { CommandError, errorCode, errorMessage, raise } from '../errors/command-error.js';
import { entryLimitAdvice } from '../errors/limits.js';
import { InputError } from '../input/text.js';
import type { ReplayableInput } from './replayable.js';
import { scanDump } from './scan.js';

export interface PassOptions {
  maxLineBytes: number | undefined;
  skipInvalid: boolean;
}

interface EntrySize {
  bytes: number;
  line: number;
}

export interface DumpSummary {
  header: DumpHeader | undefined;
  /** Of the keys and values that have not expired. */
  totalBytes: number;
  largest: EntrySize;
  /** With objects at the least that they can take in format 2. */
  largestInFormat2: EntrySize;
  /** The entry whose tags take the most room. Undefined if none has any. */
  largestTags: EntrySize | undefined;
  warning: string | undefined;
}

export interface Outcome {
  restored: number;
  expired: number;
  invalid: number;
  /** False when a dump's closing count is missing or wrong. */
  complete: boolean;
  /** From the segment, while this ran: old entries or restored ones. */
  evicted: number;
  /** Restored, but gone again by the end. */
  lost: number;
}

const ignore = (): void => {};

/** What remains, which is 0 or less once expired; Infinity without expiry. */
function ttlOf({ expiresAt }: RestorableEntry): number {
  return expiresAt === undefined ? Infinity : Math.ceil(expiresAt - Date.now());
}

/** Smaller objects fit any segment, and are not worth encoding again. */
const SURE_TO_FIT_BYTES = 2048;

function sizeInFormat2({ key, value, bytes }: RestorableEntry): number {
  const isObject =
    typeof value === 'object' && !Buffer.isBuffer(value) && !(value instanceof SerializedValue);
  return isObject && bytes > SURE_TO_FIT_BYTES ? Buffer.byteLength(key) + leastBytesInFormat2(value) : bytes;
}

/** Changes nothing. Throws at the first problem, unless those are to be skipped. */
export async function checkDump(
  input: ReplayableInput,
  { maxLineBytes, skipInvalid }: PassOptions,
): Promise<DumpSummary> {
  let totalBytes = 0;
  let largest = { bytes: 0, line: 0 };
  let largestInFormat2 = largest;
  let largestTags: EntrySize | undefined;
  const onProblem = skipInvalid ? ignore : raise;
  const { header, isEmpty, warning } = await scanDump(input, {
    verb: 'Checking',
    maxLineBytes,
    onBadLine: onProblem,
    onIncomplete: onProblem,
    onEntry(entry, line) {
      if (ttlOf(entry) <= 0) return;
      totalBytes += entry.bytes;
      if (entry.bytes > largest.bytes) largest = { bytes: entry.bytes, line };
      const bytes = sizeInFormat2(entry);
      if (bytes > largestInFormat2.bytes) largestInFormat2 = { bytes, line };
      const tagBytes = entry.tags ? bytesOfTags(entry.tags) : 0;
      if (tagBytes > (largestTags?.bytes ?? 0)) largestTags = { bytes: tagBytes, line };
    },
  });
  // Not even an empty segment's dump is empty, so most likely the command that was to write it failed.
  if (isEmpty) throw new InputError(`There is nothing to restore: ${input.name} is empty.`);
  return { header, totalBytes, largest, largestInFormat2, largestTags, warning };
}

/** Undefined unless an entry is sure not to fit. */
export function misfitError(cache: ShmCache, name: string, summary: DumpSummary): InputError | undefined {
  const tagsError = summary.largestTags && tagsDoNotFit(cache, name, summary.largestTags);
  if (tagsError) return tagsError;
  const { bytes, line } = cache.format === 1 ? summary.largest : summary.largestInFormat2;
  return bytes > cache.limits.maxEntryBytes ? doesNotFit(cache, name, { bytes, line }) : undefined;
}

function tagsDoNotFit(cache: ShmCache, name: string, { bytes, line }: EntrySize): InputError | undefined {
  if (cache.format === 1) {
    const advice =
      'Use a segment of format 2 ("shmcache migrate" upgrades one), or leave such entries out with --skip-invalid';
    return InputError.atLine(name, line, `has tags, which format 1 cannot hold. ${advice}`, 'FORMAT_TOO_OLD');
  }
  const room = roomForTags(cache.geometry.zoneSize);
  if (bytes <= room) return undefined;
  const problem = `its tags take ${formatCount(bytes)} bytes, and the limit is ${formatCount(room)}`;
  return InputError.atLine(
    name,
    line,
    `does not fit the segment: ${problem}. Use one with a larger --zone-size`,
  );
}

function isFull(cache: ShmCache, name: string, line: number): InputError {
  const problem = `finds no room: "${cache.name}" is full, and its policy is never to evict`;
  const advice = `Run "shmcache resize ${cache.name} --size SIZE", and restore again`;
  return InputError.atLine(name, line, `${problem}. ${advice}`, 'FULL');
}

function doesNotFit(cache: ShmCache, name: string, { bytes, line }: EntrySize): InputError {
  const { maxEntryBytes } = cache.limits;
  const size = bytes > maxEntryBytes ? `, at ${formatCount(bytes)} bytes,` : '';
  const problem = `its entry is too large${size} for the limit of ${formatCount(maxEntryBytes)}`;
  return InputError.atLine(name, line, `does not fit the segment: ${problem}. ${entryLimitAdvice(cache)}`);
}

export async function storeDump(
  input: ReplayableInput,
  cache: ShmCache,
  options: PassOptions & { onSkip: (problem: InputError) => void },
): Promise<Outcome> {
  const outcome: Outcome = { restored: 0, expired: 0, invalid: 0, complete: true, evicted: 0, lost: 0 };
  const skip = options.skipInvalid ? options.onSkip : raise;
  const onBadLine = (problem: InputError): void => {
    outcome.invalid++;
    skip(problem);
  };
  const refusedLines = new Set<number>();
  const refuse = (line: number, problem: InputError): void => {
    refusedLines.add(line);
    onBadLine(problem);
  };
  const evictionsBefore = cache.stats().evictions;
  try {
    await scanDump(input, {
      verb: 'Restoring',
      maxLineBytes: options.maxLineBytes,
      onBadLine,
      onIncomplete(problem) {
        outcome.complete = false;
        skip(problem);
      },
      onEntry(entry, line) {
        const ttl = ttlOf(entry);
        if (ttl <= 0) return void outcome.expired++;
        const { key, value, staleTtl, tags } = entry;
        const tagsError = tags && tagsDoNotFit(cache, input.name, { bytes: bytesOfTags(tags), line });
        if (tagsError) return refuse(line, tagsError);
        try {
          cache.set(key, value, { ttl, staleTtl, tags });
          outcome.restored++;
        } catch (error) {
          if (errorCode(error) === 'FULL') throw isFull(cache, input.name, line);
          if (errorCode(error) !== 'VALUE_TOO_LARGE') throw error;
          refuse(line, doesNotFit(cache, input.name, { bytes: entry.bytes, line }));
        }
      },
    });
  } catch (error) {
    const done = `${countOf(outcome.restored, 'entry', 'entries')} had been restored by then.`;
    throw new CommandError(errorCode(error) ?? 'ERROR', `${errorMessage(error)} ${done}`);
  }
  outcome.evicted = cache.stats().evictions - evictionsBefore;
  if (outcome.evicted > 0) outcome.lost = await countMissing(input, cache, refusedLines, options);
  return outcome;
}

/** Evictions alone prove nothing: in a full cache, the old entries may be the ones that went. */
async function countMissing(
  input: ReplayableInput,
  cache: ShmCache,
  refusedLines: Set<number>,
  { maxLineBytes }: PassOptions,
): Promise<number> {
  // The segment's clock is coarser than ours, so an entry about to expire may be gone for that reason.
  const clockSlackMs = 20;
  let missing = 0;
  await scanDump(input, {
    verb: 'Counting what stayed',
    maxLineBytes,
    onBadLine: ignore,
    onIncomplete: ignore,
    onEntry(entry, line) {
      if (!refusedLines.has(line) && !cache.has(entry.key) && ttlOf(entry) > clockSlackMs) missing++;
    },
  });
  return missing;
}
