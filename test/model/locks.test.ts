import { describe, expect, test } from 'vitest';
import { DEADLOCK, expectProved, search } from './spin.js';

const TWO_HOLDERS = /pan:1: assertion violated .*holds/;

describe('the model of the locks', { timeout: 300_000 }, () => {
  test('has no deadlock, and no lock with two holders, for three threads of which one may die', async (context) => {
    const report = await search(context, 'locks.pml', [], '-O1');
    expectProved(report);
    expect(report).toMatch(/unreached in proctype thread\s+\(0 of/);
  });

  test('nor with the leaves, of which an exclusive holder takes several', async (context) => {
    const report = await search(context, 'locks.pml', ['LEAVES']);
    expectProved(report);
    expect(report).toMatch(/unreached in proctype thread\s+\(0 of/);
  });

  test.for(['ANYONE_NESTS_LEAVES', 'TAGS_BEFORE_EVERYTHING'])(
    'fails with the mistake %s',
    async (mistake, context) => {
      expect(await search(context, 'locks.pml', ['LEAVES', mistake, 'THREADS=2'])).toMatch(DEADLOCK);
    },
  );

  test.for([
    ['EVICTION_BLOCKS', DEADLOCK],
    ['SURVEY_BLOCKS', DEADLOCK],
    ['NO_TAKEOVER', DEADLOCK],
    ['ROBS_THE_LIVING', TWO_HOLDERS],
    ['LOOKS_BEFORE_FLAG', /pan:1: assertion violated .*(holds|sweepRecorded)/],
    ['SWEEP_FORGOTTEN', /pan:1: assertion violated .*sweepRecorded/],
    ['TRY_IGNORES_INTENT', /pan:1: assertion violated .*intent/],
  ] as const)('fails with the mistake %s', async ([mistake, finding], context) => {
    expect(await search(context, 'locks.pml', [mistake, 'THREADS=2'])).toMatch(finding);
  });
});
