// A migrator that is stopped may hold writers up, but never a get. And no write that it lets through is lost.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { migratorScenarios, remember } from './scenarios/migration.js';
import { assertReadsAtOnce, judgeMigration, release } from './support/migration-aftermath.js';
import { aimAt, firstStepAt } from './support/sites.js';
import { attach, NAME } from './support/small-segment.js';
import { useNursery } from './support/victims.js';
import { templateFor, World } from './support/world.js';

const EXHAUSTIVE = process.env.SHMCACHE_SOAK === '1';
const nursery = useNursery();

function unlessTimedOut(call: () => unknown): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (error.code !== 'LOCK_TIMEOUT') throw error;
    return false;
  }
}

/** Returns whether a write got through. */
function workBeside(world: World, releases: boolean): boolean {
  const { reader, early, holder, late } = world;
  const { contents } = (world.beforeSwitch = world.before);
  assertReadsAtOnce([reader, early], contents);
  const wrote = unlessTimedOut(() => early.set('key0', 'while stopped'));
  if (wrote) contents.set('key0', { value: 'while stopped' });
  assertReadsAtOnce([reader, ...late, holder], contents);
  unlessTimedOut(() => assert.equal(early.tryLock('held'), undefined, 'two hold the lock'));
  if (releases) release(world);
  remember(world);
  return wrote;
}

describe.for(migratorScenarios)('$name', { timeout: 600_000 }, (scenario) => {
  test('wherever the switch is stopped, gets answer at once, and a write either lasts or throws', async () => {
    const template = templateFor(scenario, tempDir());
    const { sites } = await World.run(nursery, template, (world) => world.strike({ step: 0 }));
    const staged = sites.indexOf(firstStepAt('migrator.cc', 'MigrationPhase::Switching').site);
    // The formats share the switch, so one has each of its steps, and the others each of its sites.
    const takesAll = EXHAUSTIVE || scenario === migratorScenarios[0];
    const outcomes = new Set<boolean>();
    for (let index = EXHAUSTIVE ? 0 : staged; index < sites.length; index++) {
      if (!takesAll && sites.indexOf(sites[index], staged) !== index) continue;
      const aim = aimAt(sites, index);
      await World.run(nursery, template, async (world) => {
        const stopped = await world.strike({ ...aim, signal: 'SIGSTOP' });
        if (stopped.finished) return;
        try {
          outcomes.add(workBeside(world, index % 2 === 0));
          const victim = await world.resume(stopped);
          assert.ok(victim.finished);
          world.notify();
          await judgeMigration(world, victim, 'writer');
        } catch (error) {
          error.message = `Stopped at step ${aim.step} of ${aim.site}: ${error.message}`;
          throw error;
        }
      });
    }
    expect(outcomes).toEqual(new Set([true, false]));
  });
});

test('an idle handle removes what a dead migrator had staged', async () => {
  await World.run(nursery, templateFor(migratorScenarios[0], tempDir()), async (world) => {
    world.hold(attach(world.dir));
    const stopped = await world.strike({
      ...firstStepAt('migrator.cc', 'State::Ready, State::Switching'),
      signal: 'SIGSTOP',
    });
    expect(readdirSync(world.dir)).toHaveLength(2);
    await nursery.kill(stopped);
    await eventually(() => expect(readdirSync(world.dir)).toEqual([`${NAME}.shmcache`]));
  });
});
