// Repeatable numbers for tests and benchmarks. JavaScript, because some of them run outside vitest.

/** @typedef {(below: number) => number} Random Gives an integer from 0 up to, but not including, `below`. */

/**
 * Marsaglia's xorshift32, as fractions from 0 up to 1.
 * @param {number} state Not 0.
 * @returns {() => number}
 */
export function xorshift(state) {
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/**
 * Any seed will do, and neighbouring ones give unlike numbers.
 * @param {number} seed
 * @returns {Random}
 */
export function seededRandom(seed) {
  const fraction = xorshift(Math.imul(seed, 0x9e3779b1) | 1);
  return (below) => Math.floor(fraction() * below);
}

/** @type {<T>(random: Random, items: T[]) => T | undefined} */
export const pick = (random, items) => items[random(items.length)];

/** @type {(random: Random, count: number) => Buffer} */
export const randomBytes = (random, count) => Buffer.from(new Uint8Array(count).map(() => random(256)));
