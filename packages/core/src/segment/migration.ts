// Runs a migration: the engine copies on another thread, and this plans it, paces it and recodes objects for it.
import { setTimeout as sleep } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { withoutShapes } from '../codec/values.js';
import { ShmCacheError } from '../errors.js';
import { type MigrationJob, native, type Plan, Stored } from '../native/addon.js';
import { checkFunction } from '../options/arguments.js';
import type { MigrateOptions, MigrationProgress, MigrationResult } from '../types.js';
import { checkWait } from '../waiting/deadline.js';
import { isSliceOver, nextSlice } from '../waiting/time-slice.js';
import { title } from './attach.js';
import { Connection } from './connection.js';
import { faultNameOf, toUserError } from './faults.js';
import { GEOMETRY_OPTIONS, geometryDifferences, NEWEST_FORMAT, planAfter } from './geometry.js';
import { checkMemoryLimit } from './memory-limit.js';
import { LOCATION_OPTIONS, settingsOf } from './settings.js';

const MIGRATE_OPTIONS = [...GEOMETRY_OPTIONS, ...LOCATION_OPTIONS, 'lockTimeout', 'signal', 'onProgress'];
const LOOK_FOR_TURN_EVERY_MS = 50;
/** In the background, what another process stands in the way of is tried again, less and less often. */
const RETRY_AFTER_MS = { first: 250, longest: 30_000 };

interface Order {
  /** Asked when its turn has come. Undefined if nothing is left to do. */
  plan(): Plan | undefined;
  /** Between steps. Throwing cancels the migration. */
  check(): void;
  waitingKeepsProcessAlive: boolean;
}

export function progressOf(connection: Connection): MigrationProgress | undefined {
  const report = connection.call((handle) => (native.ping(handle), native.migration(handle)));
  if (report === undefined) return undefined;
  const { age, ...progress } = JSON.parse(report) as Omit<MigrationProgress, 'startedAt' | 'entries'> & {
    age: number;
  };
  const { entries } = JSON.parse(connection.call((handle) => native.totals(handle))) as { entries: number };
  return { ...progress, entries: Math.max(entries, progress.entriesSeen), startedAt: Date.now() - age };
}

export async function migrate(name: string, options: MigrateOptions = {}): Promise<MigrationResult> {
  const settings = settingsOf(name, options, MIGRATE_OPTIONS);
  const { signal, onProgress } = options;
  checkWait({ signal });
  if (onProgress !== undefined) checkFunction(onProgress, 'onProgress');
  const connection = new Connection(settings, 'attach');
  try {
    return (await run(connection, {
      plan: () => planAfter(geometryOf(connection), { format: NEWEST_FORMAT, ...settings.geometryOptions }),
      check() {
        const progress = onProgress && progressOf(connection);
        if (progress !== undefined) onProgress?.(progress);
        signal?.throwIfAborted();
      },
      waitingKeepsProcessAlive: true,
    })) as MigrationResult;
  } finally {
    connection.close();
  }
}

/** Every worker tries, so that another goes on should the first die. It keeps the format unless it has to change. */
export async function migrateInBackground(connection: Connection): Promise<void> {
  const { geometryOptions: wanted, path } = connection.settings;
  const { losses } = connection;
  const order: Order = {
    plan() {
      const old = geometryOf(connection);
      if (geometryDifferences(wanted, old).length === 0) return undefined;
      return planAfter(old, { format: wanted.policy === 'none' ? NEWEST_FORMAT : old.format, ...wanted });
    },
    check: () => connection.callWithin(losses, (handle) => native.ping(handle)),
    waitingKeepsProcessAlive: false,
  };
  for (let pauseMs = RETRY_AFTER_MS.first; ; pauseMs = Math.min(2 * pauseMs, RETRY_AFTER_MS.longest)) {
    try {
      await run(connection, order);
      return;
    } catch (error) {
      const code = error instanceof ShmCacheError ? error.code : undefined;
      if (code === 'CLOSED' || code === 'SEGMENT_GONE') return;
      const mayPass = code === 'SEGMENT_IN_USE' || code === 'LOCK_TIMEOUT';
      if (!mayPass || pauseMs === RETRY_AFTER_MS.first) {
        const outlook = mayPass ? 'yet, and this handle will keep trying' : 'and keeps its geometry';
        process.emitWarning(`${path} could not be migrated ${outlook}: ${(error as Error).message}`, {
          code: 'SHMCACHE_MIGRATION_FAILED',
        });
      }
      if (!mayPass) return;
    }
    await sleep(pauseMs, undefined, { ref: false });
  }
}

function geometryOf({ description: { geometry, format } }: Connection): Parameters<typeof planAfter>[0] {
  return { ...geometry, format };
}

async function run(connection: Connection, order: Order): Promise<MigrationResult | undefined> {
  for (;;) {
    order.check();
    const [plan, job] = connection.call((handle): [Plan | undefined, MigrationJob | undefined] => {
      native.ping(handle);
      const next = order.plan();
      if (next) checkMemoryLimit(connection.settings.path, next[0], connection.description.geometry.size);
      return [next, next && native.beginMigration(handle, threadId, title(), ...next)];
    });
    if (plan === undefined) return undefined;
    if (job !== undefined) return finish(connection, job, order, plan[0]);
    await sleep(LOOK_FOR_TURN_EVERY_MS, undefined, { ref: order.waitingKeepsProcessAlive });
  }
}

async function finish(
  connection: Connection,
  job: MigrationJob,
  order: Order,
  size: number,
): Promise<MigrationResult> {
  try {
    for (;;) {
      await native.stepMigration(connection.handle, job, false);
      const report = native.migrationResult(connection.handle, job);
      if (report !== undefined) {
        const { pauseNs, ...counts } = JSON.parse(report) as {
          copied: number;
          dropped: number;
          pauseNs: number;
        };
        return { ...counts, pauseMs: Math.round(pauseNs / 1e4) / 100 };
      }
      order.check();
      while (recodeNext(connection, job)) {
        if (isSliceOver()) await nextSlice().then(() => order.check());
      }
    }
  } catch (error) {
    await native.stepMigration(connection.handle, job, true);
    throw toUserError(error, { settings: connection.settings, size, migrating: true });
  }
}

/** False when no object waits. */
function recodeNext({ handle, codec }: Connection, job: MigrationJob): boolean {
  const shaped = native.valueToRecode(handle, job);
  if (shaped === undefined) return false;
  const { payload, type } = withoutShapes({ payload: shaped, type: Stored.Shaped, shapes: codec.shapes });
  try {
    native.storeRecoded(handle, job, payload, type);
  } catch (error) {
    if (faultNameOf(error) !== 'ValueTooLarge') throw error;
    native.dropRecoded(handle, job);
  }
  return true;
}
