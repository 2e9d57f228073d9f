// Under the policy 'none', aftermath.ts also fills the segment afterwards, and counts what fits.
import assert from 'node:assert/strict';
import { OFFSETS, patchFile, regionOf, ROW_BYTES } from '../support/file-edits.js';
import { everyOther, LARGE, PER_ZONE, put, putUntilFull, valueOf, ZONES } from '../support/small-segment.js';
import { fillUp, KEYS, needingRoom } from './reclaim.js';

const ZONE_STATE_OFFSET = 16;
const IN_PROBATION = 1;
const OLD_IN_PARTS = valueOf('large', 'old', 6500);
const IN_PARTS = valueOf('large', 'new', 4200);

function refused(name, { value = valueOf('new', 'new', LARGE), ...rest }) {
  const act = (cache) => assert.throws(() => cache.set('new', value), { code: 'FULL' });
  return { name, fill: fillUp, act, raises: ['refusals'], ...rest };
}

function fillUpWithout(keys) {
  return (cache) => {
    fillUp(cache);
    for (const key of keys) cache.delete(key);
  };
}

/** The refusal has every zone surveyed, so that none is looked at again unless it is told to be. */
function removingParts(name, rest) {
  return {
    name,
    fill(cache) {
      cache.set('large', OLD_IN_PARTS);
      putUntilFull(cache, 'filler');
    },
    check({ survivor }) {
      survivor.delete('large');
      assert.notDeepEqual(putUntilFull(survivor, 'successor'), [], 'The parts have kept their room.');
    },
    sample: 'sites',
    ...rest,
  };
}

/** As a repair may leave it: the spare is open to writers. */
function useUpSpare(path, cache) {
  const row = regionOf(cache, 'zone table').offset + (ZONES - 1) * ROW_BYTES;
  patchFile(path, row + ZONE_STATE_OFFSET, 4, (state) => state.writeUInt32LE(IN_PROBATION));
  patchFile(path, OFFSETS.openZone, 4, (indexPlusOne) => indexPlusOne.writeUInt32LE(ZONES));
}

export const noEvictionScenarios = [
  needingRoom('compact a zone', { fill: fillUpWithout([KEYS[1]]), raises: ['reclaims', 'moves'] }),
  needingRoom('reopen a zone that has room on top', {
    fill: fillUpWithout([KEYS[PER_ZONE - 1]]),
    raises: ['sets'],
  }),
  needingRoom('compact a zone that holds an invalidated entry', {
    fill(cache) {
      put(cache, KEYS.slice(0, 1), LARGE, { tags: ['doomed'] });
      put(cache, KEYS.slice(1), LARGE);
      cache.invalidateTags(['doomed']);
    },
    raises: ['reclaims', 'moves', 'expirations'],
    sample: 'sites',
  }),
  refused('refuse a write', {}),
  {
    name: 'write a value in parts',
    fill: (cache) => put(cache, everyOther(KEYS), LARGE),
    act: (cache) => cache.set('large', IN_PARTS),
    writes: { large: { value: IN_PARTS } },
    raises: ['sets'],
    sample: 'sites',
  },
  removingParts('delete a value in parts', {
    act: (cache) => cache.delete('large'),
    writes: { large: undefined },
    raises: ['deletes'],
  }),
  removingParts('replace a value in parts by a small one', {
    act: (cache) => cache.set('large', 'small'),
    writes: { large: { value: 'small' } },
    raises: ['sets'],
  }),
  refused('refuse a value of which some parts fit', {
    fill: fillUpWithout([KEYS.at(-1)]),
    value: IN_PARTS,
    sample: 'sites',
  }),
  refused('give a compaction up for want of a spare', {
    edit: useUpSpare,
    stage({ survivor }) {
      putUntilFull(survivor, 'last');
      survivor.delete(KEYS[1]);
    },
  }),
].map((scenario) => ({ ...scenario, name: `${scenario.name}, without eviction`, policy: 'none' }));
