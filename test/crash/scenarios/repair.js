import { readFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { OFFSETS, patchFile, regionOf, ROW_BYTES } from '../support/file-edits.js';
import { keysNamed, LARGE, NAME, PER_ZONE, put, valueOf } from '../support/small-segment.js';

const CHUNK_HEADER_BYTES = 24;
const LINK_BYTES = 4;
const STRIPE_SEQUENCE_OFFSET = 16;
/** Slot 0, in a generation that it has not reached. */
const DEAD_HOLDER = 1000 << 12;
const KEYS = keysNamed('key', PER_ZONE + 2);

const chunkOf = (cache, key) => cache.locate(key).entries.find((chunk) => chunk.key === key);
const fill = (cache) => put(cache, KEYS, LARGE);
const repairing = { fill, act: (cache) => cache.verify({ repair: true }) };

/** What a second victim does about the first. */
export const takeoverScenarios = [
  { name: 'take every lock', act: (cache) => cache.verify() },
  { name: 'clear after the dead', act: (cache) => cache.clear(), clears: true },
];

/** The first key is the last on its chain, so no other is lost with it. */
function breakFirstChunk(path, cache) {
  const { offset } = chunkOf(cache, KEYS[0]);
  patchFile(path, offset + LINK_BYTES, CHUNK_HEADER_BYTES - LINK_BYTES, (header) => header.fill(0xff));
}

/** As if a repair had died once the zones were mended, and before the damage. */
function recordRelink(path) {
  patchFile(path, OFFSETS.everythingLock, 4, (word) => word.writeUInt32LE(DEAD_HOLDER));
  patchFile(path, OFFSETS.sweep, 4, (sweep) => sweep.write('LINK'));
}

export const damageScenarios = [
  { name: 'repair a zone with a broken chunk', ...repairing, edit: breakFirstChunk, damaged: [KEYS[0]] },
  {
    name: "repair a zone's row, the ring's serial and the stripes' sequences",
    ...repairing,
    edit(path, cache) {
      const [zones, stripes] = [regionOf(cache, 'zone table'), regionOf(cache, 'lock stripes')];
      patchFile(path, zones.offset, ROW_BYTES, (row) => row.fill(0));
      patchFile(path, OFFSETS.lastSerial, 8, (serial) => serial.fill(0xff));
      for (let at = stripes.offset; at < stripes.offset + stripes.bytes; at += ROW_BYTES) {
        patchFile(path, at + STRIPE_SEQUENCE_OFFSET, 8, (sequence) => sequence.fill(0));
      }
    },
    damaged: [],
  },
  {
    name: 'finish a repair, where a key has an older twin',
    ...repairing,
    fill(cache) {
      fill(cache);
      const { offset, allocatedBytes } = chunkOf(cache, KEYS[1]);
      this.twin = readFileSync(cache.path).subarray(offset + LINK_BYTES, offset + allocatedBytes);
      cache.set(KEYS[1], valueOf(KEYS[1], 'newer', LARGE));
    },
    edit(path, cache) {
      const { offset } = chunkOf(cache, KEYS[0]);
      patchFile(path, offset + LINK_BYTES, this.twin.length, (chunk) => this.twin.copy(chunk));
      recordRelink(path);
    },
    damaged: [KEYS[0]],
  },
  {
    name: 'finish a repair, where a mended zone has broken again',
    ...repairing,
    edit: (path, cache) => (breakFirstChunk(path, cache), recordRelink(path)),
    damaged: KEYS,
  },
  {
    name: 'repair the header',
    fill,
    detached: true,
    alone: true,
    edit(path) {
      patchFile(path, 16, 8, (geometry) => geometry.fill(0xff));
      patchFile(path, OFFSETS.state, 4, (state) => state.fill(0xff));
      patchFile(path, OFFSETS.clockOffset, 8, (offset) => offset.writeBigInt64LE(2n ** 42n));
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
