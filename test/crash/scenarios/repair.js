import { readFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { OFFSETS, patchFile } from '../support/file-edits.js';
import { keysNamed, LARGE, NAME, PER_ZONE, put, valueOf } from '../support/small-segment.js';

const CHUNK_HEADER_BYTES = 24;
const LINK_BYTES = 4;
const STRIPE_SEQUENCE_OFFSET = 16;

const chunkOf = (cache, key) => cache.locate(key).entries.find((chunk) => chunk.key === key);
const regionOf = (cache, name) => cache.inspect().segment.regions.find((region) => region.name === name);
const fill = (cache) => put(cache, keysNamed('key', PER_ZONE + 2), LARGE);
const repairing = { fill, act: (cache) => cache.verify({ repair: true }) };

/** What a second victim does about the first. */
export const takeoverScenarios = [
  { name: 'take every lock', act: (cache) => cache.verify() },
  { name: 'clear after the dead', act: (cache) => cache.clear(), clears: true },
];

export const damageScenarios = [
  {
    name: 'repair a zone with a broken chunk',
    ...repairing,
    // The last chunk on a chain has no others behind it.
    edit(path, cache) {
      const { offset } = chunkOf(cache, 'key0');
      patchFile(path, offset + LINK_BYTES, CHUNK_HEADER_BYTES - LINK_BYTES, (header) => header.fill(0xff));
    },
    damaged: ['key0'],
  },
  {
    name: 'repair the table, and versions that are ahead of it',
    ...repairing,
    edit(path, cache) {
      const [buckets, stripes] = [regionOf(cache, 'buckets'), regionOf(cache, 'lock stripes')];
      patchFile(path, buckets.offset, buckets.bytes, (links) => links.fill(0));
      for (let at = stripes.offset; at < stripes.offset + stripes.bytes; at += 64) {
        patchFile(path, at + STRIPE_SEQUENCE_OFFSET, 8, (sequence) => sequence.fill(0));
      }
    },
    damaged: [],
  },
  {
    name: 'repair a key that has an older twin',
    ...repairing,
    fill(cache) {
      fill(cache);
      const { offset, allocatedBytes } = chunkOf(cache, 'key1');
      this.twin = readFileSync(cache.path).subarray(offset + LINK_BYTES, offset + allocatedBytes);
      cache.set('key1', valueOf('key1', 'newer', LARGE));
    },
    edit(path, cache) {
      patchFile(path, chunkOf(cache, 'key0').offset + LINK_BYTES, this.twin.length, (to) =>
        this.twin.copy(to),
      );
    },
    damaged: ['key0'],
  },
  {
    name: 'repair the header',
    fill,
    detached: true,
    alone: true,
    edit(path) {
      patchFile(path, 16, 8, (geometry) => geometry.fill(0xff));
      patchFile(path, OFFSETS.state, 4, (state) => state.fill(0xff));
      patchFile(path, OFFSETS.lastToken, 8, (token) => token.fill(0xff));
    },
    act: (_, { dir }) => ShmCache.repair(NAME, { dir }),
    damaged: [],
  },
  {
    name: 'repair a segment that is wrongly marked as destroyed',
    fill,
    detached: true,
    alone: true,
    edit: (path) => patchFile(path, OFFSETS.state, 4, (state) => state.write('DEAD')),
    act: (_, { dir }) => ShmCache.repair(NAME, { dir }),
    damaged: [],
  },
];
