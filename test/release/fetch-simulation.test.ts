// Shows that the simulation's rules can fail: release 1.0 breaks them.
import { expect, test } from 'vitest';
import { judge } from '../fetch-simulation/rules.js';
import { KEYS, simulate } from '../fetch-simulation/simulation.js';
import { openCache } from '../support/segments.js';
import { releases } from './support/releases.js';

const MOST_RUNS = 8;

test('release 1.0 keeps callers waiting through failure after failure', { timeout: 180_000 }, async () => {
  const options = { library: releases[0].released.library, keys: { timeout: KEYS.timeout } };
  let broken = [];
  // On a busy machine stalls may touch every case of a run that would have shown it, and those are not judged.
  for (let seed = 1; seed <= MOST_RUNS && broken.length === 0; seed++) {
    const rules = judge(await simulate(openCache({ format: 1 }), seed, options));
    ({ broken } = rules['nobody waits on after two failures, or after nothing was found']);
  }
  expect(broken).not.toEqual([]);
});
