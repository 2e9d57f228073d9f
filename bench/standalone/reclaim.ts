// npm run bench -- reclaim: the longest that one set takes while room is being reclaimed, for each kind of garbage, at
// about 32 and 1,000 zones. Every set is timed, and no live entry may be lost unless the case is one of eviction.
import { type Policy, type SetOptions, ShmCache } from 'shmcache';
import { median } from '../harness/figures.js';
import { formatCount, formatNs } from '../harness/format.js';
import { withSandbox } from '../harness/sandbox.js';
import { formatTable } from '../harness/table.js';

const VALUE = 'v'.repeat(200);
const ENTRY_BYTES = 280;
const HOUR = 3_600_000;
const SEGMENTS = [{ size: '32MiB', zoneSize: '928KiB' }, { size: '1056MiB' }];
const TIMED_SETS = 1_000_000;

interface Case {
  policy: Policy;
  /** The share of the zones that stays alive. The rest of the first fill is the case's garbage. */
  alive: number;
  optionsOf?: (doomed: boolean) => SetOptions;
  spoil?: (cache: ShmCache, key: string) => unknown;
  evicts?: boolean;
}

const expired = (cache: ShmCache, key: string): unknown => cache.touch(key, -1);
const tagged = (doomed: boolean): SetOptions => ({ ttl: HOUR, tags: [doomed ? 'doomed' : 'kept'] });

const CASES: Record<string, Case> = {
  'half expired': { policy: 's3fifo', alive: 0.45, spoil: expired },
  'half shrunk': { policy: 's3fifo', alive: 0.35, spoil: (cache, key) => cache.set(key, '') },
  'half invalidated': { policy: 's3fifo', alive: 0.45, optionsOf: tagged },
  'full, with a little expired in every zone': { policy: 's3fifo', alive: 0.9, spoil: expired, evicts: true },
  "'none', half expired": { policy: 'none', alive: 0.45, spoil: expired },
  "'none', 85% alive": { policy: 'none', alive: 0.85, spoil: expired },
  "'none', 85% alive, the rest invalidated": { policy: 'none', alive: 0.85, optionsOf: tagged },
};

/** Spreads the garbage evenly over the zones, where it is hardest to come by. */
function fill(cache: ShmCache, { alive, optionsOf, spoil }: Case): void {
  const isDoomed = (n: number): boolean => (n * 0.618_033_988_75) % 1 >= alive;
  const { zones, zoneSize } = cache.geometry;
  const count = Math.floor(((zones - 2) * zoneSize) / (optionsOf ? ENTRY_BYTES : ENTRY_BYTES - 40));
  for (let n = 0; n < count; n++) cache.set(`key:${n}`, VALUE, optionsOf?.(isDoomed(n)) ?? { ttl: HOUR });
  for (let n = 0; spoil && n < count; n++) if (isDoomed(n)) spoil(cache, `key:${n}`);
  cache.invalidateTags(['doomed']);
}

function measure(dir: string, segment: object, name: string, each: Case): string[] {
  const cache = ShmCache.create('bench', { dir, ...segment, policy: each.policy });
  try {
    fill(cache, each);
    const options = { ttl: each.evicts ? HOUR : 1 };
    const pausesNs: number[] = [];
    let { reclaims } = cache.stats();
    const startedAt = performance.now();
    for (let n = 0, beforeMs = startedAt; n < TIMED_SETS; n++) {
      cache.set(`new:${n}`, VALUE, options);
      const afterMs = performance.now();
      if (afterMs - beforeMs > 0.05) {
        // Only a set that has reclaimed counts, since the collector and the kernel pause others too.
        const now = cache.stats().reclaims;
        if (now !== reclaims) pausesNs.push((afterMs - beforeMs) * 1e6);
        reclaims = now;
      }
      beforeMs = afterMs - beforeMs > 0.05 ? performance.now() : afterMs;
    }
    const meanNs = ((performance.now() - startedAt) * 1e6) / TIMED_SETS;
    if (cache.stats().evictions > 0 !== (each.evicts ?? false)) throw new Error(`${name}: wrong evictions`);
    const figuresNs = [meanNs, median(pausesNs), Math.max(...pausesNs)];
    return [name, formatCount(cache.geometry.zones), ...figuresNs.map(formatNs)];
  } finally {
    cache.close();
    ShmCache.destroy('bench', { dir });
  }
}

await withSandbox((sandbox) => {
  const dir = sandbox.makeDir();
  const rows = SEGMENTS.flatMap((segment) =>
    Object.entries(CASES).map(([name, each]) => measure(dir, segment, name, each)),
  );
  console.log(formatTable(['segment', 'zones', 'mean set', 'median reclaim', 'longest'], rows));
  return Promise.resolve();
});
