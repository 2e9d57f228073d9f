// Code that is made for one shape, so that V8 builds its objects as it would a literal's. The source depends only on
// how many names there are. The names themselves are passed to it as values.

export interface ItemSource {
  read(depth: number): unknown;
}

export type Builder = (source: ItemSource, depth: number) => object;

const MAX_NAMES = 128;
/** Bounds the code that a thread holds, in properties. A builder counts as a few more than it has. */
const MAX_WEIGHT = 32_768;
const WEIGHT_OF_BUILDER = 8;

let liveWeight = 0;
let generated = 0;
let isForbidden = false;
const collected = new FinalizationRegistry<number>((weight) => (liveWeight -= weight));

/** Undefined where code generation is forbidden, or has had its share. No name may be one of Object.prototype's. */
export function generateBuilder(names: readonly string[]): Builder | undefined {
  const weight = names.length + WEIGHT_OF_BUILDER;
  if (isForbidden || names.length > MAX_NAMES || liveWeight + weight > MAX_WEIGHT) return undefined;
  const parameters = names.map((_, index) => `name${index}`);
  // V8 shares what it learns between functions of the same source, hence the number.
  const body = `'use strict'; // ${generated++}
    const Plain = function (source, depth) {
      ${parameters.map((name) => `this[${name}] = source.read(depth);`).join('\n')}
    };
    Plain.prototype = Object.prototype;
    return (source, depth) => new Plain(source, depth);`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- no part of it comes from a value
    const builder = (new Function(...parameters, body) as (...names: string[]) => Builder)(...names);
    liveWeight += weight;
    collected.register(builder, weight);
    return builder;
  } catch (error) {
    isForbidden = error instanceof EvalError;
    return undefined;
  }
}
