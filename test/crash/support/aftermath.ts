// What must hold after any death. It asserts with node:assert, which is far quicker than `expect`.
import assert from 'node:assert/strict';
import { COUNTERS, ShmCache, type Stats } from 'shmcache';
import {
  attach,
  everyOther,
  keysNamed,
  LARGE,
  NAME,
  PER_ZONE,
  putUntilFull,
  valueOf,
  ZONES,
} from './small-segment.js';
import type { Nursery, Victim } from './victims.js';
import { type Contents, contentsOf, type Entry, entryOf, type Template, World } from './world.js';

/** The survivor's own waits and takeovers move the others. */
export const STEADY_COUNTERS = COUNTERS.map(({ name }) => name).filter(
  (name) => !['lockWaits', 'lockTimeouts', 'recoveries'].includes(name),
);
const countersOf = (stats: Stats) => STEADY_COUNTERS.map((name) => [name, stats[name]]);

/** What a death may lead to, from the scenario's own word and one run of it that is left to finish. */
export interface Bounds {
  before: Contents;
  writes: Map<string, Entry | undefined>;
  /** Those that the finished run evicts. A death may cost no other. */
  evictable: Set<string>;
  clears: boolean;
  counters?: { least: Stats; most: Stats } | undefined;
}

export function boundsOf(nursery: Nursery, template: Template): Promise<Bounds> {
  const { scenario } = template;
  const bounds: Bounds = {
    before: new Map([...template.contents].filter(([key]) => !scenario.damaged?.includes(key))),
    writes: new Map(Object.entries(scenario.writes ?? {})),
    evictable: new Set(),
    clears: scenario.clears === true,
  };
  if (scenario.checksAll || scenario.damaged) return Promise.resolve(bounds);

  return World.run(nursery, template, async (world) => {
    const reader = world.reader ?? world.hold(attach(world.dir, { readOnly: true }));
    let least!: Stats;
    const victim = await world.strike({ step: 0 }, () => {
      least = reader.stats();
      bounds.before = contentsOf(reader);
    });
    await scenario.aftereffect?.(world);
    const most = reader.stats();
    for (const name of scenario.raises ?? []) assert.ok(most[name] > least[name], `${name} did not rise`);
    const gone = [...bounds.before.keys()].filter((key) => !reader.has(key) && !bounds.writes.has(key));
    if (!bounds.clears) bounds.evictable = new Set(gone);
    assert.equal(bounds.evictable.size, most.evictions - least.evictions);
    assert.ok(bounds.evictable.size <= (most.reclaims - least.reclaims) * PER_ZONE);
    await scenario.check?.(world, victim);
    return { ...bounds, counters: { least, most } };
  });
}

export const same = (a: Entry | undefined, b: Entry | undefined) =>
  a?.value === b?.value && a?.hours === b?.hours;
const keysOf = (bounds: Bounds) => new Set([...bounds.before.keys(), ...bounds.writes.keys()]);

function assertRightOrMissing(bounds: Bounds, key: string, found: Entry | undefined): void {
  if (found === undefined) return;
  const old = bounds.before.get(key);
  const unchanged = same(found, old) && found.version === old?.version;
  // A new value has a new version; a new expiry alone does not.
  const written =
    same(found, bounds.writes.get(key)) && (found.version === old?.version) === (found.value === old?.value);
  assert.ok(unchanged || written, `${key} reads ${JSON.stringify(found)}`);
}

function assertWithin(bounds: Bounds, contents: Contents, finished: boolean): void {
  for (const [key, found] of contents) assertRightOrMissing(bounds, key, found);
  if (bounds.clears && contents.size === 0) return;
  assert.ok(!(bounds.clears && finished), 'a finished clear left entries');
  const lost = [...bounds.before.keys()].filter((key) => !contents.has(key) && !bounds.evictable.has(key));
  assert.deepEqual(
    lost.filter((key) => !bounds.writes.has(key)),
    [],
    'bystanders were lost',
  );
  for (const [key, wanted] of finished ? bounds.writes : []) {
    assert.ok(same(contents.get(key), wanted), `the finished write of ${key} is not there`);
  }
}

/** A read-only handle cannot repair, so it may have to throw. What it does answer must be final. */
function lookReadOnly(reader: ShmCache, bounds: Bounds): Map<string, Entry | undefined> {
  const seen = new Map<string, Entry | undefined>();
  for (const key of keysOf(bounds)) {
    try {
      seen.set(key, entryOf(reader, key));
    } catch (error) {
      assert.equal((error as { code?: string }).code, 'LOCK_TIMEOUT', error as Error);
    }
  }
  return seen;
}

function turnTheRing(cache: ShmCache): void {
  for (const key of keysNamed('lap', (ZONES + 1) * PER_ZONE)) {
    cache.set(key, valueOf(key, 'later', LARGE));
    assert.equal(cache.peek(key), valueOf(key, 'later', LARGE));
  }
}

/** What turning the ring is to a segment that never evicts. */
function fillAndEmpty(cache: ShmCache): void {
  for (const key of putUntilFull(cache, 'lap')) {
    assert.equal(cache.peek(key), valueOf(key, 'old', LARGE));
    cache.delete(key);
  }
}

/** Every zone but the spare can be filled, and the spare is there to compact them. */
function assertHasAllItsRoom({ survivor }: World): void {
  const keys = putUntilFull(survivor, 'first');
  assert.equal(keys.length, (ZONES - 1) * PER_ZONE, 'room was lost or gained');
  const deleted = everyOther(keys).filter((key) => survivor.delete(key));
  assert.equal(putUntilFull(survivor, 'second').length, deleted.length, 'dead room was not reused');
}

/** Whoever comes first meets what the victim has left. Those that return true may have removed entries. */
export const FIRST_COMERS = {
  reader: ({ survivor }: World, bounds: Bounds) => void survivor.getMany(keysOf(bounds)),
  verifier: ({ survivor }: World) => assert.deepEqual(survivor.verify().problems, []),
  newcomer: (world: World) => attachKeepingCounters(world),
  // It takes each key's lock as any write does, and changes nothing.
  writer({ survivor }: World, bounds: Bounds) {
    for (const key of keysOf(bounds)) survivor.add(key, undefined);
  },
  evictor: ({ survivor, scenario }: World) =>
    scenario.policy === 'none' ? fillAndEmpty(survivor) : (turnTheRing(survivor), true),
  clearer: ({ survivor }: World) => (survivor.clear(), assert.equal(survivor.stats().entries, 0), true),
};
export type FirstComer = keyof typeof FIRST_COMERS;

function assertCountersWithin({ least, most }: NonNullable<Bounds['counters']>, stats: Stats): void {
  for (const name of STEADY_COUNTERS) {
    const range = `${least[name]} to ${most[name]}`;
    assert.ok(
      least[name] <= stats[name] && stats[name] <= most[name],
      `${name} is ${stats[name]}, not ${range}`,
    );
  }
}

/** A newcomer frees the slots of the dead and folds their counters, which must change no total. */
function attachKeepingCounters({ reader, dir }: World): void {
  const before = countersOf(reader.stats());
  const newcomer = attach(dir);
  assert.deepEqual(countersOf(newcomer.stats()), before);
  const dead = newcomer.inspect({ sampleBuckets: 0 }).attachments.filter(({ alive }) => !alive);
  newcomer.close();
  assert.deepEqual(dead, [], 'a slot has leaked');
}

function assertGoesOn(world: World): void {
  const { survivor } = world;
  if (world.scenario.policy === 'none') {
    survivor.deleteByPrefix('');
    assertHasAllItsRoom(world);
  } else {
    turnTheRing(survivor);
  }
  assert.deepEqual(survivor.verify().problems, []);
  assert.deepEqual(survivor.heldLocks(), []);
  survivor.deleteByPrefix('');
  const { entries, bytes } = survivor.stats();
  assert.deepEqual({ entries, live: bytes.live }, { entries: 0, live: 0 }, 'memory has leaked');
  attachKeepingCounters(world);
}

async function judgeDamaged(world: World, bounds: Bounds): Promise<void> {
  assert.equal(ShmCache.repair(NAME, { dir: world.dir }).ok, true);
  world.arrive();
  assertWithin(bounds, contentsOf(world.survivor), true);
  await world.scenario.check?.(world);
  assertGoesOn(world);
}

export async function judge(world: World, bounds: Bounds, victim: Victim, first: FirstComer): Promise<void> {
  const { scenario } = world;
  if (scenario.checksAll) return void (await scenario.check!(world, victim));
  if (scenario.damaged) return judgeDamaged(world, bounds);
  world.arrive();
  const { reader, survivor } = world;
  if (bounds.counters) assertCountersWithin(bounds.counters, reader.stats());
  const seen = lookReadOnly(reader, bounds);
  for (const [key, found] of seen) assertRightOrMissing(bounds, key, found);

  if (FIRST_COMERS[first](world, bounds) === true) {
    for (const key of keysOf(bounds)) assertRightOrMissing(bounds, key, entryOf(survivor, key));
  } else {
    // A clear that is recorded and not begun takes effect with the next write.
    if (bounds.clears) survivor.delete('absent');
    const contents = contentsOf(survivor);
    assertWithin(bounds, contents, victim.finished);
    for (const [key, found] of bounds.clears && contents.size === 0 ? [] : seen) {
      assert.deepEqual(contents.get(key), found, `${key} changed after it was read`);
    }
    assert.deepEqual(survivor.verify().problems, []);
    assert.deepEqual(contentsOf(survivor), contents, 'a late repair changed entries');
  }
  await scenario.check?.(world, victim, first);
  assertGoesOn(world);
}
