// A victim dies by SIGKILL after the first step of a scenario, the next after the second, and so on until one
// finishes. support/aftermath.ts judges what each has left.
//
// The first to meet the remains takes turns: a reader, a writer, an evictor and so on. And a repair is killed
// only where it takes a path that is new. `npm run soak:kill-points` runs every combination of both. It also
// takes every step of the long scenarios, such as a migration, that `test:slow` only samples.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { tempDir } from '../support/segments.js';
import { type Scenario, scenarioNamed, SCENARIOS } from './scenarios/index.js';
import { migrationScenarios } from './scenarios/migration.js';
import { type Bounds, boundsOf, FIRST_COMERS, type FirstComer, judge } from './support/aftermath.js';
import { AFTER_MIGRATOR, judgeMigration } from './support/migration-aftermath.js';
import { aimAt, isAt, indexOfRename, sitesInSource } from './support/sites.js';
import { CHECKED_ADDON, type Plan, RELEASE_ADDON, useNursery, type Victim } from './support/victims.js';
import { type Template, templateFor, World } from './support/world.js';

const EXHAUSTIVE = process.env.SHMCACHE_SOAK === '1';
const timeout = EXHAUSTIVE ? 3_600_000 : 600_000;
const COMERS = Object.keys(FIRST_COMERS) as FirstComer[];

// Handles that follow a destroyed segment warn of it.
vi.spyOn(process, 'emitWarning').mockReturnValue();

const nursery = useNursery();
const killedAt = new Set<string>();
let deaths = 0;

async function explaining(victims: Victim[], comer: string, verdict: () => Promise<void>) {
  try {
    await verdict();
  } catch (error) {
    const fates = victims.map(({ sites, finished }) =>
      finished ? 'the end' : `step ${sites.length}, ${sites.at(-1)}`,
    );
    (error as Error).message =
      `Killed at ${fates.join(', then ')}; the ${comer} came first: ${(error as Error).message}`;
    throw error;
  }
}

const triesEachComer = ({ checksAll, damaged }: Scenario) => EXHAUSTIVE && !checksAll && !damaged;

/** Runs `strike` and judges what it has left, with each first comer or with the one whose turn it is. */
async function trial(
  template: Template,
  bounds: Bounds,
  strike: (world: World) => Promise<Victim[]>,
  comers = triesEachComer(template.scenario) ? COMERS : [COMERS[deaths % COMERS.length]!],
) {
  let victims: Victim[] = [];
  for (const comer of comers) {
    await World.run(nursery, template, async (world) => {
      victims = await strike(world);
      await explaining(victims, comer, () => judge(world, bounds, victims[0]!, comer));
    });
    deaths++;
  }
  const last = victims.at(-1)!;
  if (!last.finished) killedAt.add(last.sites.at(-1)!);
  return last;
}

function isSampled({ sample }: Scenario, sites: string[], index: number): boolean {
  if (sample === undefined || EXHAUSTIVE) return true;
  return sample === 'sites' ? sites.indexOf(sites[index]!) === index : !killedAt.has(sites[index]!);
}

describe('a survivor goes on after a death at each step', { timeout }, () => {
  test.for(SCENARIOS.map(({ name }) => name))('%s', async (name) => {
    const template = templateFor(scenarioNamed(name), tempDir());
    const bounds = await boundsOf(nursery, template);
    const run = (step: number) => trial(template, bounds, async (world) => [await world.strike({ step })]);
    if (template.scenario.sample === undefined || EXHAUSTIVE) {
      let step = 1;
      while (!(await run(step)).finished) step++;
      expect(step).toBeGreaterThan(1);
    } else {
      const { sites } = await run(0);
      expect(sites).not.toEqual([]);
      for (const index of sites.keys()) if (isSampled(template.scenario, sites, index)) await run(index + 1);
    }
  });
});

/** The steps that follow their predecessor for the first time, lock words apart. */
function newPaths(sites: string[], known: Set<string>): number[] {
  let previous = '';
  return sites.flatMap((site, index) => {
    if (EXHAUSTIVE) return [index + 1];
    if (site.startsWith('lock.h')) return [];
    const path = `${previous} ${(previous = site)}`;
    return known.has(path) ? [] : (known.add(path), [index + 1]);
  });
}

describe('and after the death of whoever repairs that', { timeout }, () => {
  const pairs = [
    ['overwrite in place', 'take every lock'],
    ['grow a value', 'take every lock'],
    ['delete the top of a zone, which pops the dead below', 'take every lock'],
    ['clear', 'take every lock'],
    ['repair a zone with a broken chunk', 'take every lock'],
    ['grow a value', 'clear after the dead'],
    ...(EXHAUSTIVE ? [['reclaim under s3fifo, moving what was read', 'take every lock']] : []),
  ];
  // The soak has a test for each comer, since a pair can take an hour with all of them. `-t` shards it.
  const cases = pairs.flatMap(([name, repairer]) => {
    const title = `${name}, then ${repairer}`;
    if (!triesEachComer(scenarioNamed(name))) return [[title, name, repairer]];
    return COMERS.map((comer) => [`${title}, met by the ${comer}`, name, repairer, [comer]]);
  });

  test.for(cases)('%s', async ([, name, repairer, comers]) => {
    const template = templateFor(scenarioNamed(name), tempDir());
    const bounds = { ...(await boundsOf(nursery, template)), counters: undefined };
    bounds.clears ||= scenarioNamed(repairer).clears === true;
    const known = new Set<string>();
    const deathsBefore = deaths;
    for (let step = 1; ; step++) {
      const strikeBoth = (repairStep: number) => async (world: World) => [
        await world.strike({ step }),
        await world.strike({ scenario: repairer, step: repairStep }),
      ];
      const [first, repair] = await World.run(nursery, template, strikeBoth(0));
      if (first!.finished) break;
      for (const repairStep of newPaths(repair!.sites, known))
        await trial(template, bounds, strikeBoth(repairStep), comers);
    }
    expect(deaths).toBeGreaterThan(deathsBefore);
  });
});

describe('a cache stays whole after a death at each step of a migration', { timeout }, () => {
  const comers = Object.keys(AFTER_MIGRATOR) as (keyof typeof AFTER_MIGRATOR)[];

  test.for(migrationScenarios.map(({ name }) => name))('%s', async (name) => {
    const template = templateFor(scenarioNamed(name), tempDir());
    const run = (aim: Pick<Plan, 'step' | 'site'>, comer = comers[deaths % comers.length]!) =>
      World.run(nursery, template, async (world) => {
        const victim = await world.strike(aim);
        await explaining([victim], comer, () => judgeMigration(world, victim, comer));
        deaths++;
        if (!victim.finished) killedAt.add(victim.sites.at(-1)!);
        return victim;
      });

    const { sites } = await run({ step: 0 });
    expect(sites).not.toEqual([]);
    const rename = indexOfRename(sites);
    for (const index of sites.keys()) {
      const aim = aimAt(sites, index);
      // From the last step before the rename, until the migrator has announced it and let go of its locks.
      const decisive = rename !== undefined && index >= rename - 1 && index <= rename + 5;
      if (decisive && (EXHAUSTIVE || index <= rename + 1)) for (const comer of comers) await run(aim, comer);
      else if (decisive || isSampled(template.scenario, sites, index)) await run(aim);
    }
  });
});

// It needs all of the above to have run.
test("a victim has died at every site in the engine's source", async ({ annotate }) => {
  const sites = sitesInSource();
  const steps = [...killedAt];
  expect(sites.filter((site) => !steps.some((step) => isAt(site, step)))).toEqual([]);
  // Were there another way to take a step, the list of sites would be short.
  expect(steps.filter((step) => !sites.some((site) => isAt(site, step)))).toEqual([]);
  await annotate(`${deaths} trials, ${sites.length} sites`);
});

test('the release addon has no hooks', () => {
  const exportsOf = (addon: string): string[] => {
    const script =
      'const m = { exports: {} }; process.dlopen(m, process.argv[1]); Object.keys(m.exports).join()';
    return execFileSync(process.execPath, ['-p', script, addon], { encoding: 'utf8' }).trim().split(',');
  };
  const released = exportsOf(RELEASE_ADDON);
  const hooks = exportsOf(CHECKED_ADDON).filter((name) => !released.includes(name));
  expect(hooks).toEqual(expect.arrayContaining(['signalAtStep', 'stepsTaken', 'forkProcess', 'breakRule']));

  // Nor the checker's symbols, the names of its sites, or a way to raise a signal.
  const traces = [...hooks, '8shmcache7checker4step', 'engine/table/table.cc', '\0raise\0'];
  const foundIn = (addon: string) => traces.filter((trace) => readFileSync(addon).includes(trace));
  expect(foundIn(CHECKED_ADDON)).toEqual(traces);
  expect(foundIn(RELEASE_ADDON)).toEqual([]);
});
