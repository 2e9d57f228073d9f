import type { Random } from './random.js';

/** Draws an index by weight in constant time, by Walker's alias method. */
export class AliasTable {
  /** A draw lands on a column, keeps it with this chance, and otherwise takes its alias. */
  readonly #chances: Float32Array;
  readonly #aliases: Int32Array;

  constructor(count: number, weightOf: (index: number) => number) {
    const heights = new Float64Array(count).map((_, index) => weightOf(index));
    const mean = heights.reduce((sum, weight) => sum + weight, 0) / count;
    this.#chances = new Float32Array(count).fill(1);
    this.#aliases = new Int32Array(count);

    // Two stacks in one array: columns below the mean from the left, the others from the right.
    const stacks = new Int32Array(count);
    let shortCount = 0;
    let firstTall = count;
    const push = (column: number): void => {
      stacks[(heights[column] ?? 0) < mean ? shortCount++ : --firstTall] = column;
    };
    for (let column = 0; column < count; column++) push(column);

    while (shortCount > 0 && firstTall < count) {
      const short = stacks[--shortCount] ?? 0;
      const tall = stacks[firstTall++] ?? 0;
      const height = heights[short] ?? 0;
      this.#chances[short] = height / mean;
      this.#aliases[short] = tall;
      heights[tall] = (heights[tall] ?? 0) - (mean - height);
      push(tall);
    }
  }

  draw(random: Random): number {
    const column = random.below(this.#chances.length);
    const alias = this.#aliases[column] ?? 0;
    // Arithmetic, because a branch here is mispredicted about as often as not.
    const keeps = Number(random.fraction() < (this.#chances[column] ?? 1));
    return alias + keeps * (column - alias);
  }
}
