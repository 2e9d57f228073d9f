import { check } from '../reviver.js';
import { type Builder, generateBuilder } from './builder.js';
import { INLINE } from './tags.js';

/** Generated code is slower than the loop until V8 has optimised it, which only a busy shape repays. */
const BLANKS_BEFORE_GENERATING = 256;

/** A list of property names. */
export class Shape {
  /** In the segment's table. */
  id = INLINE;
  /** The values that this handle has stored it inline in. */
  uses = 0;
  /** In the list of the value that was encoded last with it. */
  place = 0;
  /** Known once there has been a blank. */
  names: readonly string[] = [];
  build: Builder | undefined;

  #blanks = 0;
  /** While it lives, V8 keeps fast properties in objects that grow to be like it. */
  #sample: object | undefined;
  /** Whether a name is one of Object.prototype's, where an assignment might meet a setter or a frozen property. */
  #shadows = false;

  /** `template` is the JSON of an object with these names, each holding 0. */
  constructor(readonly template: string) {}

  /** An object in which assigning to each name makes or changes a property of its own. */
  blank(): Record<string, unknown> {
    if (this.#blanks === 0) return this.#firstBlank();
    if (this.#sample === undefined) {
      this.#sample = Object.fromEntries(this.names.map((name) => [name, null]));
      this.#shadows = this.names.some((name) => name in Object.prototype);
    }
    if (this.#shadows) return { ...this.#sample };
    if (++this.#blanks === BLANKS_BEFORE_GENERATING) this.build = generateBuilder(this.names);
    return {};
  }

  /** Many shapes are used once, and this is all that those cost. */
  #firstBlank(): Record<string, unknown> {
    check(this.template.startsWith('{'), 'shape');
    const object = JSON.parse(this.template) as Record<string, unknown>;
    this.names = Object.keys(object);
    this.#blanks = 1;
    return object;
  }
}
