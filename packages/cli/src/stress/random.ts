import { scramble } from '../trace/hash.js';

/** Odd, so the counter passes through every state. */
const STEP = 0x9e3779b9 | 0;

/** A scrambled counter: seeded, and a few nanoseconds a draw. */
export class Random {
  /** In a typed array, since V8 may box a 32-bit field. */
  readonly #counter = new Int32Array(1);

  /** Each `stream` of one seed gives other numbers. */
  constructor(seed: number, stream: number) {
    this.#counter[0] = scramble(scramble(seed) + stream);
  }

  /** 32 random bits. */
  bits(): number {
    return scramble((this.#counter[0] = ((this.#counter[0] ?? 0) + STEP) | 0));
  }

  /** From 0, and below 1. */
  fraction(): number {
    return (this.bits() >>> 0) / 2 ** 32;
  }

  /** A whole number from 0, and below `bound`. */
  below(bound: number): number {
    return (this.fraction() * bound) | 0;
  }
}
