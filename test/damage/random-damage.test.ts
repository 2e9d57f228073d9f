import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { openCache, tempDir } from '../support/segments.js';
import { regionsOf } from './damage.js';

const TRIALS_SCRIPT = fileURLToPath(new URL('trials.js', import.meta.url));
/** For a soak: DAMAGE_TRIALS=1000 DAMAGE_SEED=5000 npx vitest run test/damage */
const TRIALS = Number(process.env.DAMAGE_TRIALS ?? 8);
const FIRST_SEED = Number(process.env.DAMAGE_SEED ?? 0);
/** A trial takes some tens of milliseconds, so only one that never ends gets here. */
const LIMIT_MS = 30_000 + TRIALS * 1000;

/** For some, damage changes no structure, or the next call mends it: verify need have nothing to say. */
const TARGETS = [
  { target: 'header', structural: true },
  { target: 'attachments', structural: false },
  { target: 'lock stripes', structural: true },
  { target: 'zone table', structural: true },
  { target: 'named locks', structural: false },
  { target: 'buckets', structural: true },
  { target: 'ghosts', structural: false },
  { target: 'zones', structural: true },
  { target: 'shapes', structural: true },
  { target: 'tags', structural: true },
  ...['migration', 'recording', 'loads', 'reserve'].map((target) => ({
    target,
    structural: false,
  })),
  { target: 'unused', structural: false },
  { target: 'header copy', structural: true },
  { target: 'chunk headers', structural: true },
  { target: 'heads and parts', structural: true },
  { target: 'anywhere', structural: true },
];

test('every region is a target', () => {
  const targets = TARGETS.map(({ target }) => target);
  expect(targets).toEqual(expect.arrayContaining(Object.keys(regionsOf(openCache()))));
});

describe.for(['closed', 'attached'])('after random damage to a segment that is %s', (when) => {
  test.for(TARGETS)(
    'every call ends, and repair keeps what is sound and no more: $target',
    { timeout: 2 * LIMIT_MS },
    async ({ target, structural }) => {
      const seed = FIRST_SEED + (when === 'closed' ? 0 : TRIALS);
      const { stdout } = await promisify(execFile)(
        process.execPath,
        [TRIALS_SCRIPT, tempDir(), target, when, String(seed), String(TRIALS)],
        { timeout: LIMIT_MS, killSignal: 'SIGKILL' },
      );
      const totals = JSON.parse(stdout);
      expect(totals.trials).toBe(TRIALS);
      expect(totals.kept).toBeGreaterThan(0);
      expect(totals.repaired > 0).toBe(structural);
    },
  );
});
