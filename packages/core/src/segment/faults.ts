// Turns engine faults into errors for users. Each message says what happened and what to do.
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { type ErrorCode, ShmCacheError } from '../errors.js';
import type { Settings } from './settings.js';
import { formatBytes, formatLockName } from '../format.js';
import type { Holder, Limits, LockKind } from '../types.js';

/** What the engine reports with a fault. Each sets the fields that its message needs. */
interface Fault {
  offset?: number;
  detail?: string;
  bytes?: number;
  limit?: number;
  uid?: number;
  format?: number;
  pid?: number;
  errno?: number;
  action?: string;
  kind?: LockKind;
  index?: number;
  holder?: Holder;
}

export interface FaultContext {
  settings: Settings;
  limits?: Limits;
  format?: number;
  /** Of the segment being created. */
  size?: number;
  migrating?: boolean;
}

type MessageBuilder = (fault: Fault, context: FaultContext) => [ErrorCode, string];

function lockTimeout(
  { kind = 'everything', index = 0, holder }: Fault,
  { settings }: FaultContext,
): [ErrorCode, string] {
  const name = formatLockName({ kind, index });
  const lock = name.endsWith('lock') ? `the ${name}` : name;
  const waited = `Waited ${settings.lockTimeoutMs} ms for ${lock} of ${settings.path}`;
  if (holder === undefined)
    return ['LOCK_TIMEOUT', `${waited}. Run \`shmcache inspect --locks\` to see who holds it.`];
  const who = `pid ${holder.pid} (thread ${holder.thread}, ${JSON.stringify(holder.title)})`;
  if (holder.alive)
    return ['LOCK_TIMEOUT', `${waited}, held by ${who}. If that process is stopped, continue or kill it.`];
  const left = holder.pid === 0 ? 'which was left in mid-change' : `whose holder, ${who}, has died`;
  return [
    'LOCK_TIMEOUT',
    `${waited}, ${left}. A read-only handle cannot take it over; \`shmcache verify\` does.`,
  ];
}

function systemError(
  { errno = 0, action }: Fault,
  { settings: { path } }: FaultContext,
): [ErrorCode, string] {
  const [name, meaning] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, 'unknown error'];
  const failed = `Could not ${action} ${path}: ${meaning} (${name}).`;
  if (['EACCES', 'EPERM', 'EROFS'].includes(name)) {
    return ['ACCESS_DENIED', `${failed} Check the permissions of the file and of its directory.`];
  }
  if (name === 'ELOOP')
    return ['ACCESS_DENIED', `${failed} A segment is never opened through a symbolic link.`];
  if (name === 'ENOENT' && dirname(path) === '/dev/shm') {
    return [
      'SYSTEM',
      `${failed} This system has no /dev/shm, as on AWS Lambda. Set SHMCACHE_DIR to a directory such as /tmp.`,
    ];
  }
  if (name === 'ENOMEM' && action === 'map') {
    return [
      'SYSTEM',
      `${failed} This process lacks the address space for it. Raise \`ulimit -v\` or systemd's LimitAS.`,
    ];
  }
  if (name === 'EINVAL' && action === 'lock') {
    return [
      'SYSTEM',
      `${failed} This kernel lacks F_OFD_SETLK, as an old gVisor does. Upgrade it, or use another runtime.`,
    ];
  }
  if (name === 'ENOENT' || name === 'ENOTDIR') {
    return ['SYSTEM', `${failed} Check that ${dirname(path)} exists and is a directory.`];
  }
  return [name === 'ENOSPC' ? 'NO_SPACE' : 'SYSTEM', failed];
}

const MESSAGES = {
  NotFound: (_, { settings: { name, path } }) => [
    'SEGMENT_NOT_FOUND',
    `There is no segment '${name}' in ${dirname(path)}. Create it first, or check the directory.`,
  ],
  Exists: (_, { settings: { path } }) => [
    'SEGMENT_EXISTS',
    `${path} already exists. Open it, or destroy it first.`,
  ],
  NotRegular: (_, { settings: { path } }) => [
    'ACCESS_DENIED',
    `${path} is a symbolic link or some other thing that is not a regular file. Remove it, or use another name.`,
  ],
  WrongOwner: ({ uid }, { settings: { path } }) => [
    'ACCESS_DENIED',
    `${path} belongs to another user, uid ${uid}. If you trust that user, name them as the owner.`,
  ],
  Foreign: ({ bytes }, { settings: { path } }) => [
    'CORRUPT',
    `${path} is ${bytes === 0 ? 'empty, and so ' : ''}not a shmcache segment. Remove it, or use another name.`,
  ],
  Truncated: ({ bytes }, { settings: { path } }) => [
    'CORRUPT',
    `${path} has been cut short or extended: it has ${bytes} bytes, which is not its size. Destroy it.`,
  ],
  FormatTooNew: ({ format }, { settings: { path } }) => [
    'FORMAT_TOO_NEW',
    `${path} has format ${format}, which is newer than this release can read. Upgrade shmcache.`,
  ],
  NoSpace: ({ bytes = 0 }, { settings: { path }, size = 0, migrating }) => [
    'NO_SPACE',
    `A segment of ${formatBytes(size)} does not fit in ${dirname(path)}, which has ${formatBytes(bytes)} free. ` +
      (migrating ? 'A migration needs room for both segments at once. Nothing has changed. ' : '') +
      "Choose a smaller size or another directory, or enlarge it (Docker's --shm-size).",
  ],
  Busy: (_, { settings: { path, lockTimeoutMs } }) => [
    'LOCK_TIMEOUT',
    `Waited ${lockTimeoutMs} ms for another process to finish opening or closing ${path}. Try again.`,
  ],
  TooManyAttachments: ({ limit }, { settings: { path } }) => [
    'TOO_MANY_ATTACHMENTS',
    `${path} has all of its ${limit} writable handles open. Share one handle per thread, and close the rest.`,
  ],
  Gone: (_, { settings: { path } }) => [
    'SEGMENT_GONE',
    `${path} was destroyed or removed. Open it again; a handle from open() does so by itself.`,
  ],
  Closed: (_, { settings: { name } }) => ['CLOSED', `This handle on '${name}' is closed.`],
  ReadOnly: (_, { settings: { name } }) => ['READ_ONLY', `This handle on '${name}' is read-only.`],
  Corrupt: ({ offset, detail }, { settings: { name, path } }) => [
    'CORRUPT',
    `${path} is damaged at byte ${offset}: ${detail}. Run \`shmcache verify ${name} --repair\`, or destroy it.`,
  ],
  LockTimeout: lockTimeout,
  KeyTooLong: () => [
    'KEY_TOO_LONG',
    'A key or lock name may take at most 4096 bytes of UTF-8. Hash longer ones.',
  ],
  ValueTooLarge: ({ bytes }, { limits, format }) => [
    'VALUE_TOO_LARGE',
    `This key and value take ${bytes} bytes, and an entry may take at most ${limits?.maxEntryBytes}. ` +
      (format === 1
        ? 'Store less, or use a segment of format 2, where a value may take an eighth of it.'
        : 'Store less, or use a larger segment.'),
  ],
  NotAnInteger: () => [
    'NOT_AN_INTEGER',
    'This key holds something other than an integer. Delete it to count from 0.',
  ],
  Overflow: () => [
    'OVERFLOW',
    'The counter would leave its range: up to 2^53 - 1 either way with a number, or 64 bits with a bigint.',
  ],
  TooManyLocks: ({ limit }, { settings: { path } }) => [
    'NO_SPACE',
    `Nearly all ${limit} named locks of ${path} are held or awaited. Hold fewer, or use a larger segment.`,
  ],
  FullOfLeases: (_, { settings: { path } }) => [
    'NO_SPACE',
    `${path} is full of keys that are being fetched, or of large values that are being written. Do fewer at once, or use a larger segment.`,
  ],
  KeepsChanging: (_, { settings: { path, lockTimeoutMs } }) => [
    'LOCK_TIMEOUT',
    `For ${lockTimeoutMs} ms, a large value in ${path} was rewritten faster than a read-only handle can copy it. Try again.`,
  ],
  UnknownShape: (_, { settings: { name, path } }) => [
    'CORRUPT',
    `${path} has lost an object's shape. Run \`shmcache verify ${name} --repair\`, or destroy it.`,
  ],
  Full: (_, { settings: { name, path } }) => [
    'FULL',
    `${path} is full, and its policy is never to evict. Delete entries, let them expire, or run ` +
      `\`shmcache resize ${name} --size SIZE\`.`,
  ],
  TagsNeedFormat2: (_, { settings: { name, path } }) => [
    'FORMAT_TOO_OLD',
    `${path} has format 1, which has no tags. Run \`shmcache migrate ${name}\`.`,
  ],
  RecordingNeedsFormat2: (_, { settings: { name, path } }) => [
    'FORMAT_TOO_OLD',
    `${path} has format 1, which cannot be recorded. Run \`shmcache migrate ${name}\`.`,
  ],
  RecorderBusy: ({ pid }, { settings: { path } }) => [
    'SEGMENT_IN_USE',
    `pid ${pid} is recording ${path}, and a segment has one recorder at a time.`,
  ],
  TagTooLong: () => ['KEY_TOO_LONG', 'A tag may take at most 4096 bytes of UTF-8. Hash longer ones.'],
  TagsTooLarge: ({ bytes, limit }) => [
    'VALUE_TOO_LARGE',
    `These tags take ${bytes} bytes, and those of one entry may take at most ${limit} here. ` +
      'Use fewer or shorter ones, or a segment with larger zones.',
  ],
  Moved: (_, { settings: { path } }) => ['SEGMENT_GONE', `${path} was migrated during this call. Try again.`],
  ShapesPaused: (_, { settings: { path } }) => [
    'FORMAT_TOO_OLD',
    `${path} is being migrated to a segment that cannot take this object's encoding. Try again.`,
  ],
  OlderRelease: ({ pid }, { settings: { path } }) => [
    'SEGMENT_IN_USE',
    `pid ${pid} uses ${path} with shmcache 1.0, which cannot follow a migration. Nothing has changed. ` +
      'Upgrade or stop that process, and try again.',
  ],
  CannotFollow: ({ pid }, { settings: { path } }) => [
    'SEGMENT_IN_USE',
    `pid ${pid} uses ${path} and could not open its successor, as after dropping privileges, or where ` +
      'only the file is mounted. Nothing has changed. Stop that process, and try again.',
  ],
  HolderIsSilent: ({ pid }, { settings: { path, lockTimeoutMs } }) => [
    'LOCK_TIMEOUT',
    `Waited ${lockTimeoutMs} ms for pid ${pid}, which holds a named lock of ${path}, to get ready for its ` +
      'migration. Nothing has changed. That process is stopped, or has been busy since the last migration.',
  ],
  HoldsTags: (_, { settings: { path } }) => [
    'FORMAT_TOO_OLD',
    `${path} has entries with tags, which format 1 cannot hold. Nothing has changed. Remove those entries first.`,
  ],
  SuccessorTooSmall: (_, { settings: { path }, size = 0 }) => [
    'FULL',
    `The entries of ${path} do not fit in ${formatBytes(size)}, and under the policy 'none' none may be ` +
      'dropped. Nothing has changed. Choose a larger size.',
  ],
  TooFewSlots: ({ limit }, { settings: { path } }) => [
    'TOO_MANY_ATTACHMENTS',
    `${path} has had more writable handles open than the ${limit} that a segment under 128 MiB takes. Nothing ` +
      'has changed. Choose a larger size, or restart those processes.',
  ],
  System: systemError,
} satisfies Record<string, MessageBuilder>;

export type FaultName = keyof typeof MESSAGES;

/** Undefined for an error that is not the engine's. */
export function faultNameOf(error: unknown): FaultName | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' && Object.hasOwn(MESSAGES, code) ? (code as FaultName) : undefined;
}

export function errorFor(name: FaultName, context: FaultContext, fault: Fault = {}): ShmCacheError {
  const buildMessage: MessageBuilder = MESSAGES[name];
  return new ShmCacheError(...buildMessage(fault, context));
}

/** Any other error comes back as it is. */
export function toUserError(error: unknown, context: FaultContext): unknown {
  const name = faultNameOf(error);
  return name === undefined ? error : errorFor(name, context, JSON.parse((error as Error).message) as Fault);
}
