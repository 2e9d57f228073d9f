import { expect, test } from 'vitest';
import { openVerifiedCache } from '../support/segments.js';
import { judge } from './rules.js';
import { KEYS, simulate } from './simulation.js';

const SEED = Number(process.env.SHMCACHE_SEED ?? 1);
const LEAST_CASES = 3;

test.each([2, 1])(
  `fetch keeps its rules on the backend's worst day, in format %i (seed ${SEED})`,
  { timeout: 180_000 },
  async (format) => {
    const judged = new Map();
    // On a busy machine one run may leave a rule too few cases. A broken rule fails at once.
    for (
      let seed = SEED + format;
      judged.size === 0 || Math.min(...judged.values()) < LEAST_CASES;
      seed += 2
    ) {
      const cache = openVerifiedCache({ format });
      const run = await simulate(cache, seed);
      for (const [name, { judged: count, broken }] of Object.entries(judge(run))) {
        expect(broken, `${name}, seed ${seed}`).toEqual([]);
        judged.set(name, (judged.get(name) ?? 0) + count);
      }

      expect([run.listeners, run.exits]).toEqual([
        [0, 0, 0],
        [0, 0, 0],
      ]);
      const chunks = Object.keys(KEYS).flatMap((key) => cache.locate(key).entries);
      expect(chunks.filter(({ state }) => state === 'loading')).toEqual([]);
    }
  },
);
