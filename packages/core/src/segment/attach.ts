// Getting a native handle on a segment, creating it where that is wanted.
import { basename } from 'node:path';
import { threadId } from 'node:worker_threads';
import { errorFor, explain, faultNameOf } from './faults.js';
import { planFor } from './geometry.js';
import { type Handle, native } from '../native/addon.js';
import type { Settings } from './settings.js';

/** `salvage` is `attach` that gets past a damaged header. */
export type Approach = 'open' | 'create' | 'attach' | 'salvage';

const DEFAULT_MODE = 0o600;
/** Each further round takes someone destroying the segment just as we made it. */
const LEAST_OPEN_ROUNDS = 10;

function title(): string {
  const script = process.argv[1];
  const untitled = basename(process.title) === basename(process.execPath);
  return untitled && script !== undefined ? `${basename(process.title)} ${basename(script)}` : process.title;
}

function create(settings: Settings): boolean {
  const plan = planFor(settings.wishes);
  const [path, owner, lockTimeoutMs] = settings.access;
  try {
    return native.create(
      path,
      settings.createFor ?? owner,
      lockTimeoutMs,
      settings.mode ?? DEFAULT_MODE,
      ...plan,
    );
  } catch (error) {
    throw explain(error, { settings, size: plan[0] });
  }
}

export function attach(settings: Settings, approach: Approach): Handle {
  if (approach === 'create' && !create(settings)) throw errorFor('Exists', { settings });
  const mayCreate = approach === 'open' && !settings.readOnly;
  const startedAt = Date.now();
  for (let round = 1; ; round++) {
    try {
      return native.attach(...settings.access, settings.readOnly, approach === 'salvage', threadId, title());
    } catch (error) {
      const spent = round >= LEAST_OPEN_ROUNDS && Date.now() - startedAt >= settings.lockTimeoutMs;
      if (!mayCreate || faultNameOf(error) !== 'NotFound' || spent) throw explain(error, { settings });
    }
    create(settings);
  }
}
