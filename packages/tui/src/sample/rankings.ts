// A snapshot walks only some chains of a large table. The largest entries and the longest chains found
// so far are looked up again each time, so those lists improve as the monitor runs and never go stale.
import type { BucketsReport, ChunkReport, HotKey, Inspection, ShmCache } from '@shmcache/core';
import { matchesFilter } from './filter.js';
import { ifPresent } from './if-present.js';
import type { Keys, Measurements } from './snapshot.js';

const KEPT_ENTRIES = 50;
const KEPT_CHAINS = 40;
const HOT_KEYS = 100;
const NEWEST_WEIGHT = 0.25;
const LEAST_HOT_SHARE = 0.0001;

type Chains = Pick<ShmCache, 'chain' | 'locate'>;

const hasValue = (entry: ChunkReport): boolean => entry.state !== 'dead' && entry.state !== 'loading';

export class Rankings {
  #hottest: { key: string; share: number }[] = [];
  #largest: ChunkReport[] = [];
  #longest: BucketsReport['longest'] = [];

  constructor(private readonly cache: Chains) {}

  /** Entries that match `filter` get places of their own among the largest. */
  update({ buckets, hotKeys }: Inspection, filter: string): Pick<Measurements, 'buckets' | 'keys'> {
    const { entries, ...table } = buckets;
    const sample = entries.filter(hasValue);
    if (buckets.sampled >= buckets.count) this.#largest = this.#longest = [];
    this.#updateHottest(hotKeys);
    this.#updateLargest(sample, filter);
    this.#updateLongest(buckets.longest);
    const keys: Keys = {
      hottest: this.#hottest.map((hot) => ({ ...hot, entry: this.#find(hot.key) })),
      largest: this.#largest,
      sample,
      scale: buckets.count / Math.max(1, buckets.sampled),
    };
    return { buckets: { ...table, longest: this.#longest }, keys };
  }

  #find(key: string): ChunkReport | undefined {
    return this.cache.locate(key).entries.find((entry) => entry.key === key && hasValue(entry));
  }

  /** The segment holds only a few hundred sampled gets, so a moving average steadies the ranking. */
  #updateHottest(sampled: HotKey[]): void {
    const weight = this.#hottest.length === 0 ? 1 : NEWEST_WEIGHT;
    const shares = new Map(this.#hottest.map(({ key, share }) => [key, share * (1 - weight)]));
    for (const { key, share } of sampled) shares.set(key, (shares.get(key) ?? 0) + share * weight);
    this.#hottest = Array.from(shares, ([key, share]) => ({ key, share }))
      .filter(({ share }) => share >= LEAST_HOT_SHARE)
      .sort((a, b) => b.share - a.share)
      .slice(0, HOT_KEYS);
  }

  #updateLargest(sample: ChunkReport[], filter: string): void {
    // A filter that spells out a whole key finds it, sampled or not.
    const known = [...this.#largest.map(({ key }) => key), ...(filter === '' ? [] : [filter])];
    const found = known.flatMap((key) => this.#find(key) ?? []);
    const candidates = [...new Map([...found, ...sample].map((entry) => [entry.key, entry])).values()];
    candidates.sort((a, b) => b.bytes - a.bytes);
    const matching = candidates.filter(({ key }) => matchesFilter(key, filter)).slice(0, KEPT_ENTRIES);
    const kept = new Set([...candidates.slice(0, KEPT_ENTRIES), ...matching]);
    this.#largest = candidates.filter((entry) => kept.has(entry) || entry.key === filter);
  }

  #updateLongest(sampled: BucketsReport['longest']): void {
    const lengths = new Map(
      this.#longest.map(({ bucket }) => [
        bucket,
        ifPresent(() => this.cache.chain(bucket))?.entries.length ?? 0,
      ]),
    );
    for (const { bucket, length } of sampled) lengths.set(bucket, length);
    this.#longest = Array.from(lengths, ([bucket, length]) => ({ bucket, length }))
      .filter(({ length }) => length > 0)
      .sort((a, b) => b.length - a.length)
      .slice(0, KEPT_CHAINS);
  }
}
