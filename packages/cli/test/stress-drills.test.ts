// That each check of stress can fail. test/stress.test.ts runs them on a sound cache.
import { describe, expect, test, vi } from 'vitest';
import { loads } from '../../../dist/cli/stress/drills/fetch.js';
import { largeValues } from '../../../dist/cli/stress/drills/large.js';
import { namedLocks } from '../../../dist/cli/stress/drills/locks.js';
import { counting } from '../../../dist/cli/stress/drills/resize.js';
import { invalidations } from '../../../dist/cli/stress/drills/tags.js';
import { MAX_ROW_OVERHEAD_BYTES, ObjectValues } from '../../../dist/cli/stress/object-values.js';
import { Random } from '../../../dist/cli/stress/random.js';
import { Values } from '../../../dist/cli/stress/values.js';
import { openVerifiedCache } from '../../../test/support/segments.js';

function start(drill, options = {}) {
  const cache = openVerifiedCache(options);
  const bad = new Set<string>();
  const round = drill({
    cache,
    plan: { largeBytes: { min: 1000, max: 2000 } },
    values: new Values(),
    random: new Random(1, 0),
    workerId: 0,
    signal: new AbortController().signal,
    reportBad: (key) => bad.add(key),
  });
  const badAfter = async (rounds: number, before = () => {}) => {
    for (let done = 0; done < rounds; done++) await (before(), round());
    return [...bad];
  };
  return { cache, badAfter };
}

test.each([
  ['a large value that is cut', largeValues, 'stress:large:0', new Values().make(0, 999, 0)],
  ["another key's value from fetch", loads, 'stress:fetch:0', new Values().make(1, 100, 0)],
  [
    'a token that does not rise',
    namedLocks,
    'stress:lock:0',
    { token: Number.MAX_SAFE_INTEGER, workerId: 1 },
  ],
  ['a count that has fallen back', counting, 'stress:count:0', 5],
])('a drill reports %s', async (_, drill, key, wrong) => {
  const { cache, badAfter } = start(drill);
  expect(await badAfter(30)).toEqual([]);
  expect(await badAfter(30, () => cache.set(key, wrong))).toEqual([key]);
});

test('a drill reports a second holder of a lock', async () => {
  const { cache, badAfter } = start(namedLocks);
  const set = cache.set.bind(cache);
  vi.spyOn(cache, 'set').mockImplementation((key, mark) => set(key, { ...mark, workerId: 1 }));
  expect(await badAfter(1)).toHaveLength(1);
});

test('a drill reports an invalidated entry that stays, and one that returns', async () => {
  const { cache, badAfter } = start(invalidations);
  expect(await badAfter(1024)).toEqual([]);
  cache.set('stress:tags:0:0', 'back');
  expect(await badAfter(1)).toEqual(['stress:tags:0:0']);
  vi.spyOn(cache, 'invalidateTags').mockReturnValue();
  expect(await badAfter(1)).toEqual(['stress:tags:0:0', 'stress:tags:0:1']);
});

test.each([
  ['s3fifo', []],
  ['none', ['stress:count:0']],
])('under %s, a count that starts again gives the bad keys %j', async (policy, bad) => {
  const { cache, badAfter } = start(counting, { policy });
  await badAfter(3);
  cache.clear();
  expect(await badAfter(3)).toEqual(bad);
});

describe('an object', () => {
  const values = new ObjectValues();
  const [row, other] = [values.make(7, 50, 0), values.make(7, 50, 1)];

  test.each([1, 2])('comes back valid from format %d, and within its allowance', (format) => {
    const cache = openVerifiedCache({ format });
    cache.set('row', row);
    expect([values.validBytes(7, cache.get('row')), values.validBytes(8, row)]).toEqual([50, 0]);
    expect(cache.info('row').bytes).toBeLessThan(50 + MAX_ROW_OVERHEAD_BYTES);
  });

  test('is invalid with a field of another version, without one, or with one more', () => {
    const fields = Object.keys(row);
    const wrong = [
      ...fields.filter((name) => name !== 'id').map((name) => ({ ...row, [name]: other[name] })),
      ...fields.map((name) => ({ ...row, [name]: undefined })),
      ...[{ ...row, more: 1 }, row.text, null],
    ];
    expect(wrong.map((value) => values.validBytes(7, value))).toEqual(wrong.map(() => 0));
  });
});
