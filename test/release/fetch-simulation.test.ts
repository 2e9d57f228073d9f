// Shows that the simulation's rules can fail: release 1.0 breaks them.
import { expect, test } from 'vitest';
import { judge } from '../fetch-simulation/rules.js';
import { KEYS, simulate } from '../fetch-simulation/simulation.js';
import { openCache } from '../support/segments.js';
import { releases } from './support/releases.js';

test('release 1.0 keeps callers waiting through failure after failure', async () => {
  const { library } = releases[0].released;
  const rules = judge(
    await simulate(openCache({ format: 1 }), 1, { library, keys: { timeout: KEYS.timeout } }),
  );
  expect(rules['nobody waits on after two failures, or after nothing was found'].broken).not.toEqual([]);
});
