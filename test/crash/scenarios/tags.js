// Each segment holds `gone`, whose invalidation has returned, and whose chunk is still on its chain.
import assert from 'node:assert/strict';
import { patchFile, regionOf } from '../support/file-edits.js';
import { HOUR, keysNamed, put, sleepSync } from '../support/small-segment.js';
import { among, fail, fetching, LOADED, setting } from './entries.js';

const SET_BYTES = 256;
const CELLS_PER_SET = 14;
const TAGS = ['first', 'second'];
const MAY_GO_STALE = { tags: TAGS, ttl: HOUR, staleTtl: HOUR };

/** A writer would remove an invalidated entry that it passed, so invalidations come last. */
function tagged(options, invalidate) {
  return (cache) => {
    among(() => {
      put(cache, ['gone'], 20, { tags: ['gone'] });
      put(cache, ['bystander'], 20, { tags: ['bystander'] });
      put(cache, ['key'], 100, options);
    })(cache);
    cache.invalidateTags(['gone']);
    invalidate?.(cache);
  };
}

const goneStale = tagged(MAY_GO_STALE, (cache) => cache.invalidateTags(TAGS, { stale: true }));

function checkTags({ survivor, reader }) {
  assert.equal(survivor.has('gone'), false, 'an invalidated entry is back');
  // An invalidation that never returned may take effect at any time within its millisecond.
  sleepSync(1);
  for (const tag of ['gone', ...TAGS]) {
    survivor.set('later', tag, { tags: [tag] });
    assert.equal(reader.get('later'), tag);
    survivor.invalidateTags([tag]);
    assert.equal(reader.get('later'), undefined);
  }
}

/** Invalidates tags until it has found `count` that share a set. */
function tagsOfOneSet(cache, count) {
  const { offset, bytes } = regionOf(cache, 'tags');
  const readTable = () => patchFile(cache.path, offset, bytes, () => {});
  const bySet = Array.from({ length: bytes / SET_BYTES }, () => []);
  for (const tag of keysNamed('tag', count * bySet.length)) {
    const before = readTable();
    cache.invalidateTags([tag]);
    const tags = bySet[Math.floor(readTable().findIndex((byte, at) => byte !== before[at]) / SET_BYTES)];
    if (tags.push(tag) === count) return tags;
  }
}

/** The set of `key`'s tag is full, and its oldest cell is the one that keeps `gone` away. */
function withFullSet(cache) {
  const [last, oldest, ...others] = tagsOfOneSet(cache, CELLS_PER_SET + 1);
  among(() => {
    put(cache, ['gone'], 20, { tags: [oldest] });
    put(cache, ['key'], 100, { tags: [last] });
  })(cache);
  for (const tag of [oldest, ...others]) cache.invalidateTags([tag]);
}

function invalidating(name, fill, { stale = false, ...rest } = {}) {
  const act = (cache, { prepared = TAGS }) => cache.invalidateTags(prepared, { stale });
  return { name, fill, act, writes: { key: undefined }, raises: ['invalidations'], ...rest };
}

export const tagScenarios = [
  setting('store the first entry with tags', among(), 100, { tags: TAGS }),
  setting('change the tags of an entry in place', tagged({ tags: ['former', 'also former'] }), 90, {
    tags: TAGS,
  }),
  setting(
    'write over an invalidated entry',
    tagged({ tags: TAGS }, (cache) => cache.invalidateTags(TAGS)),
    100,
    { tags: TAGS },
  ),
  invalidating('invalidate two tags', tagged({ tags: TAGS })),
  invalidating('make stale what is stale already', goneStale, { stale: true }),
  invalidating('invalidate a tag whose set is full', withFullSet, {
    prepare: (cache) => cache.info('key').tags,
    raises: ['tagOverflows'],
  }),
  fetching(
    'refresh a key that a tag has made stale',
    goneStale,
    () => LOADED,
    { key: { value: LOADED } },
    { tags: TAGS },
  ),
  fetching('refresh a key that a tag has made stale, and fail', goneStale, fail, undefined, { tags: TAGS }),
  {
    name: 'repair the record of invalidations',
    fill(cache) {
      among(() => put(cache, ['gone'], 20, { tags: ['gone'] }))(cache);
      cache.invalidateTags(['gone']);
    },
    edit(path, cache) {
      const { offset, bytes } = regionOf(cache, 'tags');
      patchFile(path, offset, bytes, (table) => {
        for (let filter = 0; filter < bytes; filter += SET_BYTES) table.fill(0, filter, filter + 8);
      });
    },
    act: (cache) => cache.verify({ repair: true }),
    damaged: [],
    sample: 'new sites',
  },
].map(({ check, ...scenario }) => ({
  ...scenario,
  async check(...args) {
    await check?.(...args);
    checkTags(...args);
  },
}));
