import { describe, expect, test } from 'vitest';
import { DEADLOCK, expectProved, search } from './spin.js';

const STALE_OR_LOST = /pan:1: assertion violated .*value/;
const TWO_HOLDERS = /pan:1: assertion violated .*holders/;

describe("the model of a migration's switch", { timeout: 300_000 }, () => {
  test('loses no write and has no stale read, wherever the migrator dies', async (context) => {
    const report = await search(context, 'switch.pml', []);
    expectProved(report);
    for (const process of ['migrator', 'writer', 'reader'])
      expect(report).toMatch(new RegExp(`unreached in proctype ${process}\\s+\\(0 of`));
  });

  test('gives a named lock one holder, and passes it on', async (context) => {
    const report = await search(context, 'switch.pml', ['CONTENDED']);
    expectProved(report);
    expect(report).toMatch(/unreached in proctype locker\s+\(0 of/);
  });

  test.for(['UNANNOUNCED', 'UNMARKED', 'NEVER_SETTLED', 'ALWAYS_UNDONE'])(
    'fails with the mistake %s',
    async (mistake, context) => {
      expect(await search(context, 'switch.pml', [mistake])).toMatch(STALE_OR_LOST);
    },
  );

  test.for([
    ['IDLE_GRANT_STAYS', TWO_HOLDERS],
    ['SEAT_IGNORED', TWO_HOLDERS],
    ['RELEASE_LOOKS_AWAY', DEADLOCK],
  ] as const)('fails with the mistake %s', async ([mistake, finding], context) => {
    expect(await search(context, 'switch.pml', ['CONTENDED', mistake])).toMatch(finding);
  });
});
