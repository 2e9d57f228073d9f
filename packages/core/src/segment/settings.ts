// A handle's options, checked and with their defaults.
import { resolve } from 'node:path';
import {
  checkBoolean,
  checkDuration,
  checkFunction,
  checkInteger,
  checkOptions,
  checkString,
  checkTtl,
} from '../options/arguments.js';
import { checkGeometryOptions, GEOMETRY_OPTIONS, type GeometryOptions } from './geometry.js';
import { currentIsolation, isolatedDirectory } from './isolation.js';
import type { Access } from '../native/addon.js';
import { defaultDirectory } from '../native/default-directory.js';
import type { OpenOptions, Serializer } from '../types.js';

export const LOCATION_OPTIONS = ['dir', 'owner'] as const;
/** `attach` takes the geometry's options too, and ignores them, so that one object serves every call. */
const OPEN_OPTIONS = [
  ...GEOMETRY_OPTIONS,
  'mode',
  'migrate',
  ...LOCATION_OPTIONS,
  'ttl',
  'lockTimeout',
  'readOnly',
  'serializer',
  'nearCache',
] as const satisfies readonly (keyof OpenOptions)[];

/** How adapters ask a cache. Registered, because a bundle may hold a second copy of us. */
export const HAS_SERIALIZER = Symbol.for('shmcache.hasSerializer');

export const EXTENSION = '.shmcache';
export const NAME_PATTERN = /^[A-Za-z0-9._-]{1,64}$/;
const ANY_OWNER = -1;
const MAX_UID = 2 ** 32 - 2;
const MAX_MAP_ENTRIES = 2 ** 23;

export interface Settings {
  name: string;
  path: string;
  access: Access;
  geometryOptions: GeometryOptions;
  mode: number | undefined;
  /** Whose file root makes, in place of the named owner's. */
  createFor?: number | undefined;
  migrate: boolean;
  /** Replaces the segment's clock. */
  now: (() => number) | undefined;
  ttlMs: number;
  lockTimeoutMs: number;
  readOnly: boolean;
  serializer: Serializer | undefined;
  nearCacheMax: number | undefined;
}

function checkDirectory(dir: string): string {
  checkString(dir, 'dir');
  if (dir === '' || dir.includes('\0'))
    throw new RangeError(`dir must be a path, not ${JSON.stringify(dir)}`);
  return resolve(dir);
}

export function directoryOf(dir: string | undefined): string {
  const named = dir === undefined ? undefined : checkDirectory(dir);
  const isolation = currentIsolation();
  if (isolation !== undefined) return isolatedDirectory(isolation, named);
  return named ?? resolve(defaultDirectory());
}

function ownerOf(owner: OpenOptions['owner']): number {
  if (owner === 'any') return ANY_OWNER;
  if (typeof owner === 'string')
    throw new TypeError(`owner must be a uid or 'any', not ${JSON.stringify(owner)}`);
  return owner === undefined ? (process.geteuid?.() ?? 0) : checkInteger(owner, 'owner', 0, MAX_UID);
}

function checkSerializer(serializer: Serializer | undefined): Serializer | undefined {
  if (serializer === undefined) return undefined;
  const { encode, decode } = Object(serializer) as Record<string, unknown>;
  checkFunction(encode, 'serializer.encode');
  checkFunction(decode, 'serializer.decode');
  return serializer;
}

function nearCacheMaxOf(nearCache: OpenOptions['nearCache']): number | undefined {
  checkOptions(nearCache, ['max'], 'nearCache');
  return nearCache && checkInteger(nearCache.max, 'nearCache.max', 1, MAX_MAP_ENTRIES);
}

export function settingsOf(
  name: string,
  options: OpenOptions = {},
  known: readonly string[] = OPEN_OPTIONS,
): Settings {
  checkString(name, 'name');
  if (!NAME_PATTERN.test(name)) {
    throw new RangeError(
      `name must be 1 to 64 of A-Z, a-z, 0-9, '.', '_' and '-', not ${JSON.stringify(name)}`,
    );
  }
  checkOptions(options, known);
  const { mode, ttl = 0, lockTimeout = 5000, readOnly = false, migrate = false } = options;
  const path = resolve(directoryOf(options.dir), name + EXTENSION);
  const lockTimeoutMs = checkDuration(lockTimeout, 'lockTimeout');
  return {
    name,
    path,
    access: [path, ownerOf(options.owner), lockTimeoutMs],
    geometryOptions: checkGeometryOptions(options),
    mode: mode === undefined ? undefined : checkInteger(mode, 'mode', 0, 0o777),
    migrate: checkBoolean(migrate, 'migrate'),
    now: currentIsolation()?.now,
    ttlMs: checkTtl(ttl),
    lockTimeoutMs,
    readOnly: checkBoolean(readOnly, 'readOnly'),
    serializer: checkSerializer(options.serializer),
    nearCacheMax: nearCacheMaxOf(options.nearCache),
  };
}
