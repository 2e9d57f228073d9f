// Getting a native handle on a segment, creating it where that is wanted.
import { basename } from 'node:path';
import { threadId } from 'node:worker_threads';
import { errorFor, toUserError, faultNameOf } from './faults.js';
import { planFor } from './geometry.js';
import { checkMemoryLimit } from './memory-limit.js';
import { type Handle, native } from '../native/addon.js';
import type { Settings } from './settings.js';

/** `salvage` is `attach` that gets past a damaged header. */
export type OpenMode = 'open' | 'create' | 'attach' | 'salvage';

const DEFAULT_MODE = 0o600;
/** Each further round takes someone destroying or migrating the segment just as we opened it. */
const LEAST_OPEN_ROUNDS = 10;

export function title(): string {
  const script = process.argv[1];
  const untitled = basename(process.title) === basename(process.execPath);
  return untitled && script !== undefined ? `${basename(process.title)} ${basename(script)}` : process.title;
}

function create(settings: Settings): boolean {
  const plan = planFor(settings.geometryOptions);
  const [path, owner, lockTimeoutMs] = settings.access;
  checkMemoryLimit(path, plan[0]);
  try {
    return native.create(
      path,
      settings.createFor ?? owner,
      lockTimeoutMs,
      settings.mode ?? DEFAULT_MODE,
      ...plan,
    );
  } catch (error) {
    throw toUserError(error, { settings, size: plan[0] });
  }
}

export function attach(settings: Settings, openMode: OpenMode): Handle {
  if (openMode === 'create' && !create(settings)) throw errorFor('Exists', { settings });
  const mayCreate = openMode === 'open' && !settings.readOnly;
  const startedAt = performance.now();
  for (let round = 1; ; round++) {
    try {
      return native.attach(...settings.access, settings.readOnly, openMode === 'salvage', threadId, title());
    } catch (error) {
      if (faultNameOf(error) === 'Moved' && round < LEAST_OPEN_ROUNDS) continue;
      const outOfTime = round >= LEAST_OPEN_ROUNDS && performance.now() - startedAt >= settings.lockTimeoutMs;
      if (!mayCreate || faultNameOf(error) !== 'NotFound' || outOfTime)
        throw toUserError(error, { settings });
    }
    create(settings);
  }
}
