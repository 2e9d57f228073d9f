import { type Handle, native, NO_HANDLE } from '../../native/addon.js';
import { quoteAll } from '../json-text.js';
import { check } from '../reviver.js';
import { Shape } from './shape.js';
import { INLINE } from './tags.js';

/** A longer template is a dictionary's, and is neither remembered nor shared. */
const MAX_TEMPLATE_LENGTH = 4096;
/** Integer keys come first, and are data rather than names. */
const STARTS_WITH_INDEX = /^\{"\d+"/;
/** Of each generation, in characters. A shape counts as somewhat more than its template. */
const MAX_WEIGHT = 256 * 1024;
const WEIGHT_OF_SHAPE = 64;
/** Only one in so many unknown inline shapes is remembered when it is read: a busy one soon is, at little cost. */
const READS_PER_SAMPLE = 16;

/** The first names of some shapes: a node of the tree by which the encoder finds a shape as it goes. */
export class Prefix {
  /** The one that ends here. */
  shape: Shape | undefined;
  #first: Prefix | undefined;
  #others: Map<string, Prefix> | undefined;

  constructor(
    readonly parent?: Prefix,
    readonly name = '',
  ) {}

  followedBy(name: string): Prefix | undefined {
    const first = this.#first;
    return first !== undefined && first.name === name ? first : this.#others?.get(name);
  }

  extend(name: string): Prefix {
    const known = this.followedBy(name);
    if (known !== undefined) return known;
    const added = new Prefix(this, name);
    if (this.#first === undefined) this.#first = added;
    else (this.#others ??= new Map()).set(name, added);
    return added;
  }

  names(): string[] {
    const names: string[] = [];
    for (let { parent, name } = this as Prefix; parent !== undefined; { parent, name } = parent)
      names.push(name);
    return names.reverse();
  }
}

/**
 * The shapes that one handle has met in one segment. Those with an id stay, and the segment's table bounds them.
 * The rest last for two generations after their last use.
 */
export class ShapeCache {
  /** Leads to shapes of this generation that have come twice. */
  root = new Prefix();

  #handle: Handle;
  readonly #byId = new Map<number, Shape>();
  /** Those of them that this handle has written, by template. */
  readonly #shared = new Map<string, Shape>();
  #recent = new Map<string, Shape>();
  #older = new Map<string, Shape>();
  #recentWeight = 0;
  #unknownReads = 0;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  /** From now on it asks the segment nothing. What was encoded with it can still be decoded. */
  detach(): void {
    this.#handle = NO_HANDLE;
  }

  withNames(names: string[]): Shape {
    const template = names.length === 0 ? '{}' : `{${quoteAll(names, ':0,')}:0}`;
    if (template.length > MAX_TEMPLATE_LENGTH) return new Shape(template);
    const known = this.#recall(template);
    if (known === undefined) return this.#remember(new Shape(template));
    names.reduce((prefix, name) => prefix.extend(name), this.root).shape = known;
    return known;
  }

  withId(id: number): Shape {
    return this.#byId.get(id) ?? this.#load(id);
  }

  withTemplate(template: string): Shape {
    if (template.length > MAX_TEMPLATE_LENGTH) return new Shape(template);
    const known = this.#recall(template);
    if (known !== undefined) return known;
    this.#unknownReads = (this.#unknownReads + 1) % READS_PER_SAMPLE;
    if (this.#unknownReads !== 0) return new Shape(template);
    // A copy, because a substring would keep all of its value's text alive.
    return this.#remember(new Shape(Buffer.from(template).toString()));
  }

  /** Counts a use of a shape without an id, and offers it to the segment each time its uses have doubled. */
  offer(shape: Shape): void {
    const { template } = shape;
    const uses = ++shape.uses;
    if ((uses & (uses - 1)) !== 0) return;
    if (template.length <= MAX_TEMPLATE_LENGTH && !STARTS_WITH_INDEX.test(template)) this.share(shape);
  }

  protected share(shape: Shape): void {
    if (this.#handle === NO_HANDLE) return;
    shape.id = native.shareShape(this.#handle, shape.template, shape.uses);
    if (shape.id === INLINE) return;
    this.#shared.set(shape.template, shape);
    if (!this.#byId.has(shape.id)) this.#byId.set(shape.id, shape);
  }

  #load(id: number): Shape {
    const template = native.shapeNames(this.#handle, id);
    check(template !== undefined, 'shape table');
    const shape = new Shape(template);
    this.#byId.set(id, shape);
    return shape;
  }

  #recall(template: string): Shape | undefined {
    const kept = this.#recent.get(template) ?? this.#shared.get(template);
    if (kept !== undefined) return kept;
    const older = this.#older.get(template);
    return older && this.#remember(older);
  }

  #remember(shape: Shape): Shape {
    if (this.#recentWeight >= MAX_WEIGHT) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#recentWeight = 0;
      this.root = new Prefix();
    }
    this.#recentWeight += shape.template.length + WEIGHT_OF_SHAPE;
    this.#recent.set(shape.template, shape);
    return shape;
  }
}
