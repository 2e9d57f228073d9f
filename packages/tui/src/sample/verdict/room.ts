// What shows that a segment, or one of its tables, is too small.
import { countOf, formatCount } from '../../format/index.js';
import { bytes, duration, percent } from '../../format/narrow.js';
import { getsOf, hitRatioOf } from '../counters.js';
import { ENOUGH_CALLS, note, problem, type Rule, warning } from './rule.js';

const EARLY_EVICTION_MS = 10_000;
const LOW_HIT_RATIO = 0.5;
const HIGH_LOAD_FACTOR = 4;
/** Of the shape table's bytes. With more free than this, an overflow was before a resize. */
const NEARLY_FULL = 0.75;

const findTheSize = (name: string): string =>
  `"shmcache record ${name} | shmcache replay -" shows what each size would gain, and ` +
  '"shmcache resize" changes it while the segment is in use.';

export const refusals: Rule = ({ recent: { counts, ms } }) => {
  if (counts.refusals === 0) return undefined;
  return problem(
    `the segment is full: ${countOf(counts.refusals, 'write')} refused in the last ${duration(ms)}`,
    'Its policy is never to evict, so writes throw FULL. Delete entries or give them a TTL, or make it ' +
      'larger while it is in use: "shmcache resize".',
  );
};

export const earlyEviction: Rule = ({ recent, segment: { name, evictionAge = Infinity } }) => {
  if (recent.counts.unreadEvictions === 0 || evictionAge >= EARLY_EVICTION_MS) return undefined;
  return warning(
    `evicting unread entries within ${duration(evictionAge)} of their being stored`,
    `Entries leave before anyone can use them. Store less that is never read, or use a larger segment: ${findTheSize(name)}`,
  );
};

export const lowHitRatio: Rule = ({ recent: { counts }, segment }) => {
  const ratio = hitRatioOf(counts) ?? 1;
  if (counts.evictions === 0 || getsOf(counts) < ENOUGH_CALLS || ratio >= LOW_HIT_RATIO) return undefined;
  return warning(
    `the cache is full and only ${percent(ratio)} of gets hit`,
    `The keys in use may not fit. ${findTheSize(segment.name)}`,
  );
};

export const longChains: Rule = ({ buckets }) => {
  if (buckets.loadFactor <= HIGH_LOAD_FACTOR) return undefined;
  return warning(
    `chains hold ${buckets.loadFactor.toFixed(1)} entries on average, which slows every call`,
    'Give the segment more buckets, with "shmcache migrate --buckets".',
  );
};

export const tooLarge: Rule = ({ recent: { counts, ms }, segment, limits }) => {
  if (counts.tooLarge === 0) return undefined;
  const remedy =
    segment.format === 1
      ? '"shmcache migrate" moves to format 2, where a value may take an eighth of the segment.'
      : '"shmcache resize" raises the limit, which is an eighth of the segment, up to 512 MiB.';
  return warning(
    `${countOf(counts.tooLarge, 'write')} refused as too large in the last ${duration(ms)}`,
    `A value may have ${bytes(limits.maxValueBytes)}, and fetch loads a larger one again each time. ` +
      `Split or compress it, or make room: ${remedy}`,
  );
};

export const tagOverflow: Rule = ({ recent: { counts, ms }, tags }) => {
  if (counts.tagOverflows === 0) return undefined;
  return warning(
    `the tag table overflows: ${countOf(counts.tagOverflows, 'invalidation')} forgotten in the last ${duration(ms)}`,
    'Nothing invalid is served, but older entries with tags turn into misses. The table holds up to ' +
      `${formatCount(tags.capacity)} tags. Invalidate fewer different ones, or enlarge it with the segment: "shmcache resize".`,
  );
};

/** The table never shrinks, and handles soon stop asking, so this goes by the total. */
export const shapeOverflow: Rule = ({ recent, stats, shapes }) => {
  const isStillFull = stats.shapeOverflows > 0 && shapes.usedBytes >= shapes.capacityBytes * NEARLY_FULL;
  if (!isStillFull && recent.counts.shapeOverflows === 0) return undefined;
  return warning(
    `the shape table overflows: it is full with ${countOf(shapes.count, 'shape')}`,
    'Objects of other shapes are stored with their property names, which is slower and takes more room. ' +
      'Store an object whose names vary as a Map, or enlarge the table with the segment, up to 512 MiB: "shmcache resize".',
  );
};

/** Only a note: a segment that release 1.0 made is no less healthy for an upgrade of the library. */
export const oldFormat: Rule = ({ segment }) => {
  if (segment.format !== 1) return undefined;
  return note(
    'format 1 segment',
    'It has no tags, large values or recording, and objects are slower. Once no process runs release 1.0, ' +
      `"shmcache migrate ${segment.name}" moves it to format 2 while it is in use.`,
  );
};
