import { isProxy } from 'node:util/types';
import { MAX_DEPTH } from './tagged.js';

/** Up to this many objects, searching an array is cheaper than giving each object a hash. */
const LINEAR_SEARCH_LIMIT = 128;

export const FIRST_VISIT = -1;

/** The objects that an encoder has met in one value, numbered in that order. */
export class Visited {
  /** Whether any was met twice. */
  hasRepeats = false;

  readonly #first: object[] = [];
  #later: Map<object, number> | undefined;

  /** Returns the number of an object that was met before. Throws if a new one is too deep, or a Proxy. */
  visit(object: object, depth: number): number {
    const earlier = this.#numberOrAdd(object);
    if (earlier !== FIRST_VISIT) this.hasRepeats = true;
    else if (depth > MAX_DEPTH) throw new RangeError(`value is nested more than ${MAX_DEPTH} levels deep.`);
    else if (isProxy(object)) throw unstorable('a Proxy');
    return earlier;
  }

  #numberOrAdd(object: object): number {
    const early = this.#first.indexOf(object);
    if (early >= 0) return early;
    if (this.#first.length < LINEAR_SEARCH_LIMIT) {
      this.#first.push(object);
      return FIRST_VISIT;
    }
    this.#later ??= new Map();
    const late = this.#later.get(object);
    if (late !== undefined) return late;
    this.#later.set(object, LINEAR_SEARCH_LIMIT + this.#later.size);
    return FIRST_VISIT;
  }
}

export function unstorable(what: string): TypeError {
  return new TypeError(
    `value cannot be stored: it is or contains ${what}. Convert that to plain data first.`,
  );
}
