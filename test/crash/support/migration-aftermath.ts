// What must hold after a death in a migration: one whole cache, in the old segment or the new.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { MIGRATED, migratorScenarios } from '../scenarios/migration.js';
import { same, STEADY_COUNTERS } from './aftermath.js';
import { attach, BUCKETS, NAME } from './small-segment.js';
import type { Victim } from './victims.js';
import { type Contents, contentsOf, type World } from './world.js';

/** Deleted or invalidated before the migration. */
const ABSENT = ['deleted', 'gone', 'stale'];
const GET_COUNTERS = ['hits', 'misses', 'nearHits'];

/** Versions name their stripe, and so do not last. */
const withoutVersions = (contents: Contents) =>
  Object.fromEntries([...contents].map(([key, { value, hours }]) => [key, { value, hours }]));

const valuesOf = (cache: ShmCache, keys: string[]) =>
  keys
    .map((key) => cache.get(key))
    .map((value) => (typeof value === 'object' ? JSON.stringify(value) : value));

/** With no `lockTimeout` to speak of, a get that waited for the living would throw. One for the dead is counted. */
export function assertReadsAtOnce(handles: ShmCache[], contents: Contents): void {
  const keys = [...contents.keys(), ...ABSENT];
  const expected = keys.map((key) => contents.get(key)?.value);
  for (const handle of handles) assert.deepEqual(valuesOf(handle, keys), expected);
}

function migrateAgain({ dir, holder }: World) {
  // A lock's holder can answer a migrator only once it has followed the one before.
  holder.has('absent');
  return ShmCache.migrate(NAME, { dir, buckets: 11 });
}

/** Whoever comes first meets what the victim has left. */
export const AFTER_MIGRATOR = {
  writer: ({ survivor }: World) => survivor.delete('absent'),
  contender: ({ survivor }: World) => assert.equal(survivor.tryLock('held'), undefined, 'two hold the lock'),
  releaser: (world: World) => release(world),
  newcomer: ({ dir, hold }: World) => hold(attach(dir)),
  tidier: ({ notify }: World) => notify(),
  migrator: migrateAgain,
};

export function release(world: World): void {
  assert.equal(world.lock.signal.aborted, false, 'the holder has lost its lock');
  world.lock.release();
  world.released = true;
}

/** Returns what the cache holds from now on. */
function assertNothingLost({ scenario, before, reader }: World, victim: Victim): Contents {
  const found = contentsOf(reader);
  const expected: Contents = new Map(before.contents);
  if (scenario.clears && (victim.finished || found.size === 0)) expected.clear();
  for (const [key, written] of Object.entries(scenario.writes ?? {})) {
    if (victim.finished || same(found.get(key), written)) expected.set(key, written!);
    else if (!found.has(key)) expected.delete(key);
  }
  assert.deepEqual(withoutVersions(found), withoutVersions(expected));
  return found;
}

function assertCountersKept({ scenario, before, beforeSwitch = before, reader }: World): void {
  const stats = reader.stats();
  const switched = reader.geometry.buckets === MIGRATED.buckets;
  assert.ok(switched || reader.geometry.buckets === BUCKETS);
  assert.equal(stats.migrations, Number(switched));
  const raised = ['migrations', ...(scenario.writes ? ['sets'] : []), ...(scenario.clears ? ['clears'] : [])];
  for (const name of STEADY_COUNTERS) {
    // Gets go on during a switch, and their counts arrive only when their handles follow.
    const least = (GET_COUNTERS.includes(name) ? beforeSwitch : before).stats[name];
    const most = before.stats[name] + Number(raised.includes(name));
    assert.ok(
      least <= stats[name] && stats[name] <= most,
      `${name} is ${stats[name]}, not ${least} to ${most}`,
    );
  }
}

function assertLocksKept(world: World): void {
  const { survivor, lastToken, holderDied = false } = world;
  if (!world.released) {
    assert.equal(survivor.tryLock('held'), undefined, 'two hold the lock');
    release(world);
  }
  const [held, job] = ['held', 'job'].map((name) => survivor.tryLock(name));
  assert.ok(held && job, 'a lock is still held');
  assert.ok(held.token > lastToken && job.token >= lastToken, 'a token has fallen');
  assert.equal(held.previousHolderDied, false);
  if (holderDied !== 'perhaps') assert.equal(job.previousHolderDied, holderDied);
  assert.equal(world.holder.tryLock('held'), undefined, 'two hold the lock');
  held.release();
  job.release();
}

export async function judgeMigration(world: World, victim: Victim, first: keyof typeof AFTER_MIGRATOR) {
  const { scenario, reader, survivor, holder, late, dir } = world;
  await scenario.check?.(world, victim);
  const contents = assertNothingLost(world, victim);
  assertCountersKept(world);
  if (victim.finished && scenario.fails) assert.equal(reader.geometry.buckets, BUCKETS);
  if (victim.finished && migratorScenarios.includes(scenario))
    assert.equal(reader.geometry.buckets, MIGRATED.buckets);

  const { lockWaits } = reader.stats();
  assertReadsAtOnce([reader, world.early], contents);
  assert.equal(reader.stats().lockWaits, lockWaits, 'a get has waited');

  await AFTER_MIGRATOR[first](world);
  survivor.set('key0', 'later');
  contents.set('key0', { value: 'later' });
  if (contents.delete('tagged')) survivor.invalidateTags(['tagged']);
  assertReadsAtOnce([...late, holder], contents);
  assert.equal(survivor.has('tagged'), false, 'an entry has lost its tags');

  world.notify();
  assert.deepEqual(readdirSync(dir), [`${NAME}.shmcache`], 'a staged file is left');
  assert.deepEqual(survivor.verify().problems, []);
  if (first !== 'migrator') await migrateAgain(world);
  assert.deepEqual(withoutVersions(contentsOf(survivor)), withoutVersions(contents));
  assert.equal(survivor.geometry.buckets, 11);
  assertLocksKept(world);
  assert.deepEqual(survivor.verify().problems, []);
}
