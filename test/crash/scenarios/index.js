// What victims are doing when they die. The test process and the victim both load these, so they are plain
// JavaScript and assert with node:assert.
import { entryScenarios } from './entries.js';
import { largeValueScenarios } from './large-values.js';
import { lifeScenarios } from './life.js';
import { migrationScenarios } from './migration.js';
import { lockScenarios } from './named-locks.js';
import { noEvictionScenarios } from './no-eviction.js';
import { reclaimScenarios } from './reclaim.js';
import { recordingScenarios } from './recording.js';
import { damageScenarios, takeoverScenarios } from './repair.js';
import { shapeScenarios } from './shapes.js';
import { tagScenarios } from './tags.js';

/**
 * @typedef {object} Scenario
 * @property {string} name
 *
 * Once, to make the segment that every run starts from:
 * @property {'s3fifo' | 'fifo' | 'none'} [policy]
 * @property {1 | 2} [format]
 * @property {(cache) => void} [fill]
 * @property {(path: string, cache) => void} [edit] Changes the closed file. `cache` is read-only.
 *
 * In each run, in this order:
 * @property {(world) => unknown} [stage] The survivor, before the victim starts.
 * @property {(cache, dir: string) => unknown} [prepare] The victim, while no step counts.
 * @property {(world) => unknown} [meanwhile] The survivor, while the victim is stopped.
 * @property {(cache, { dir, prepared, pause }) => unknown} act The victim, which dies in here.
 * @property {(world) => unknown} [whilePaused] The survivor, when `act` has called `pause`.
 * @property {(world, victim, firstComer) => unknown} [check] The survivor, beyond what aftermath.ts asks.
 *
 * What to expect:
 * @property {Record<string, { value: unknown, hours?: number } | undefined>} [writes] What `act` leaves.
 * @property {string[]} [raises] Counters that show that `act` has done what the name says.
 * @property {(world) => unknown} [aftereffect] What a finished `act` sets off in the survivor, which counts too.
 * @property {boolean} [clears] All entries may go, but only together.
 * @property {string[]} [damaged] The segment needs repair, which loses these keys.
 * @property {boolean} [detached] The victim has no handle until it makes one.
 * @property {boolean} [alone] Nor has the survivor, until the victim is dead.
 * @property {boolean} [onDisk] Only there can a segment have outlived a boot.
 * @property {boolean} [checksAll] The segment does not last, so `check` is the only judge.
 * @property {boolean} [fails] Its migration changes nothing, even if the victim finishes.
 *
 * For one that is long, and mostly like another:
 * @property {'sites' | 'new sites'} [sample] `test:slow` kills once at each site, or at each where nobody has died yet.
 */

/** @type {Scenario[]} */
export const SCENARIOS = [
  ...lifeScenarios,
  ...entryScenarios,
  ...reclaimScenarios,
  ...noEvictionScenarios,
  ...largeValueScenarios,
  ...shapeScenarios,
  ...tagScenarios,
  ...lockScenarios,
  ...damageScenarios,
  ...recordingScenarios,
];

export function scenarioNamed(name) {
  const scenario = [...SCENARIOS, ...takeoverScenarios, ...migrationScenarios].find(
    (each) => each.name === name,
  );
  if (scenario === undefined) throw new Error(`There is no scenario '${name}'.`);
  return scenario;
}
