import { AliasTable } from './alias-table.js';
import type { Random } from './random.js';

/** A band is this much narrower than the ranks before it, so the first 256 ranks have one each. */
const RANKS_PER_WIDTH = 128;

/**
 * Draws ranks, from 0, by Zipf's law. A table with a row for each rank would miss the processor's cache on
 * every draw. So this one has a row for each band of neighbouring ranks, and draws evenly within the band,
 * which moves no rank's chance by more than 0.4% times the exponent.
 */
export class Zipf {
  /** The first rank of each band, and then the number of ranks. */
  readonly #starts: Int32Array;
  readonly #bands: AliasTable;

  constructor(ranks: number, alpha: number) {
    const starts = [];
    for (let rank = 0; rank < ranks; rank += Math.max(1, Math.floor(rank / RANKS_PER_WIDTH)))
      starts.push(rank);
    this.#starts = Int32Array.from([...starts, ranks]);
    this.#bands = new AliasTable(starts.length, (band) => {
      const [start = 0, end = 0] = this.#starts.subarray(band);
      return (end - start) * ((start + 1 + end) / 2) ** -alpha;
    });
  }

  draw(random: Random): number {
    const band = this.#bands.draw(random);
    const start = this.#starts[band] ?? 0;
    return start + random.below((this.#starts[band + 1] ?? 0) - start);
  }
}
