// What is done to segments by name, without keeping a handle.
import { lstatSync, readdirSync } from 'node:fs';
import { checkOptions } from '../options/arguments.js';
import { Connection } from '../segment/connection.js';
import { ShmCacheError } from '../errors.js';
import { toUserError } from '../segment/faults.js';
import { countAttachments, stats, verify } from './inspection.js';
import { native } from '../native/addon.js';
import {
  directoryOf,
  EXTENSION,
  LOCATION_OPTIONS,
  NAME_PATTERN,
  type Settings,
  settingsOf,
} from '../segment/settings.js';
import type { LocationOptions, SegmentListing, VerifyReport } from '../types.js';

function visit<T>(
  settings: Settings,
  openMode: 'attach' | 'salvage',
  look: (connection: Connection) => T,
): T {
  const connection = new Connection(settings, openMode);
  try {
    return look(connection);
  } finally {
    connection.close();
  }
}

function filesIn(dir: string): string[] {
  try {
    // Copied, since under Jest Node's own arrays are of another realm.
    return [...readdirSync(dir)];
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    throw new ShmCacheError(
      code === 'EACCES' ? 'ACCESS_DENIED' : 'SYSTEM',
      `Could not list ${dir}: ${message}`,
      { cause },
    );
  }
}

function listingOf(name: string, dir: string): SegmentListing[] {
  const settings = settingsOf(name, { dir, owner: 'any', readOnly: true });
  const file = lstatSync(settings.path, { throwIfNoEntry: false });
  if (file === undefined) return [];
  const listing = { name, path: settings.path, size: file.size, owner: file.uid, mode: file.mode & 0o777 };
  try {
    return visit(settings, 'attach', (connection) => {
      const { geometry, createdAt } = connection.description;
      const { entries } = stats(connection);
      return [
        {
          ...listing,
          policy: geometry.policy,
          entries,
          attachments: countAttachments(connection),
          createdAt,
        },
      ];
    });
  } catch (error) {
    if (!(error instanceof ShmCacheError) || error.code === 'UNSUPPORTED') throw error;
    const vanished = error.code === 'SEGMENT_NOT_FOUND' || error.code === 'SEGMENT_GONE';
    return vanished ? [] : [{ ...listing, problem: error.message }];
  }
}

export function list(options: Pick<LocationOptions, 'dir'> | undefined): SegmentListing[] {
  checkOptions(options, LOCATION_OPTIONS);
  const dir = directoryOf(options?.dir);
  return filesIn(dir)
    .filter((file) => file.endsWith(EXTENSION))
    .map((file) => file.slice(0, -EXTENSION.length))
    .filter((name) => NAME_PATTERN.test(name))
    .sort()
    .flatMap((name) => listingOf(name, dir));
}

export function destroy(name: string, options: LocationOptions | undefined): boolean {
  const settings = settingsOf(name, options, LOCATION_OPTIONS);
  try {
    return native.destroy(...settings.access);
  } catch (error) {
    throw toUserError(error, { settings });
  }
}

export function repair(
  name: string,
  options: LocationOptions & { lockTimeout?: number | undefined } = {},
): VerifyReport {
  const settings = settingsOf(name, options, [...LOCATION_OPTIONS, 'lockTimeout']);
  return visit(settings, 'salvage', (connection) => verify(connection, { repair: true }));
}
