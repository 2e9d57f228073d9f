// How commands reach a segment, and what they say when they cannot.

import { existsSync } from 'node:fs';
import { type OpenOptions, type SegmentListing, ShmCache } from '@shmcache/core';
import { quote } from '@shmcache/tui/format';
import { CommandError, errorCode, errorMessage, EXIT, UsageError } from '../errors/command-error.js';
import { patternHint } from '../errors/pattern.js';
import { didYouMean } from '../errors/suggest.js';
import { printMessage } from '../output/print.js';

/** The global flags that say where to look. */
export interface Location {
  dir?: string | undefined;
  owner?: number | 'any' | undefined;
}

/** Why a process that may read a segment may still be unable to attach to it for writing. */
const READ_ONLY_CAUSES = ['ACCESS_DENIED', 'READ_ONLY', 'TOO_MANY_ATTACHMENTS', 'LOCK_TIMEOUT', 'SYSTEM'];

/** For a command that only reads: it changes nothing, so any owner's segment will do. */
export function attachToRead(name: string, { dir, owner = 'any' }: Location, lockTimeout?: number): ShmCache {
  return attach(name, { dir, owner, lockTimeout, readOnly: true });
}

export function attachToWrite(name: string, { dir, owner }: Location): ShmCache {
  return attach(name, { dir, owner, readOnly: false });
}

/** For a command that reads every entry: only a writable handle gets past a lock whose holder died. */
export function attachToScan(name: string, { dir, owner = 'any' }: Location): ShmCache {
  try {
    return attachToWrite(name, { dir, owner });
  } catch (error) {
    if (!READ_ONLY_CAUSES.includes(errorCode(error) ?? '')) throw error;
    return attachToRead(name, { dir, owner });
  }
}

function attach(name: string, options: OpenOptions): ShmCache {
  return closeAtExit(onSegment(name, options, () => ShmCache.attach(name, options)));
}

/** However the command ends, the segment sees a clean close and not a death. */
export function closeAtExit(cache: ShmCache): ShmCache {
  process.once('exit', () => cache.close());
  return cache;
}

/** Runs a library call on a segment named by the user, and turns its errors into the command line's. */
export function onSegment<T>(name: string, location: Location, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw segmentFailure(name, location, error);
  }
}

/** What `onSegment` throws, for a call that rejects instead. */
export function segmentFailure(name: string, location: Location, error: unknown): unknown {
  if (errorCode(error) === 'SEGMENT_NOT_FOUND') return noSuchSegment(name, location, EXIT.error);
  const uid = /belongs to another user, uid (\d+)/.exec(errorMessage(error))?.[1];
  if (uid === undefined) return misuseToUsageError(error);
  const message = `"${name}" belongs to uid ${uid}. If you trust that user, add --owner ${uid}.`;
  return new CommandError('ACCESS_DENIED', message);
}

/** The library's TypeError and RangeError mean misuse, which here is the user's. */
export function withUserInput<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw misuseToUsageError(error);
  }
}

function misuseToUsageError(error: unknown): unknown {
  if (!(error instanceof TypeError || error instanceof RangeError)) return error;
  const message = errorMessage(error)
    .replace(/^(size|buckets|mode|dir|ttl)\b/, '--$1')
    .replace(/^name\b/, 'The name')
    .replaceAll('zoneSize', '--zone-size')
    .replaceAll('lockStripes', '--lock-stripes');
  return new UsageError(message.replace(/\.?$/, '.'));
}

export function directoryOf({ dir }: Location): string {
  return dir ?? ShmCache.defaultDir;
}

/** A sentence, if it is missing. To the library such a directory is empty, but a user has likely mistyped it. */
export function missingDirectory(location: Location): string | undefined {
  const dir = directoryOf(location);
  return existsSync(dir) ? undefined : `The directory ${dir} does not exist.`;
}

export function noSuchSegment(name: string, location: Location, status: number): CommandError {
  const names = listOrEmpty(location).map((segment) => segment.name);
  const missing = missingDirectory(location);
  const message = missing
    ? `There is no segment ${quote(name)}. ${missing}`
    : `There is no segment ${quote(name)} in ${directoryOf(location)}.${didYouMean(name, names)}`;
  return new CommandError('SEGMENT_NOT_FOUND', message, status);
}

export function noSuchKey(cache: ShmCache, key: string): CommandError {
  const hint = patternHint(key, `shmcache keys ${cache.name}`);
  return new CommandError(
    'KEY_NOT_FOUND',
    `There is no key ${quote(key)} in "${cache.name}".${hint}`,
    EXIT.no,
  );
}

/** For a command to which finding nothing is no error. Only a prefix that is like a pattern costs a search. */
export function warnOfPattern(cache: ShmCache, prefix = ''): void {
  const hint = patternHint(prefix);
  if (hint && cache.keys({ prefix }).next().done) printMessage(`No key starts with ${quote(prefix)}.${hint}`);
}

/** For hints, which must not hide the real error behind one of their own. */
export function listOrEmpty({ dir }: Location): SegmentListing[] {
  try {
    return ShmCache.list({ dir });
  } catch {
    return [];
  }
}
