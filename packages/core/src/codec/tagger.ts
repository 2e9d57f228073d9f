import { types } from 'node:util';
import { areJsonScalars, memberPrefix, quote } from './json-text.js';
import { ERROR_TYPES, TAG_KEY, VIEW_TYPES } from './tagged.js';
import { FIRST_VISIT, unstorable, Visited } from './visited.js';

/** Puts bytes somewhere, and returns the JSON text that finds them again. It must not keep `bytes` itself. */
export type BytesWriter = (bytes: Uint8Array) => string;

/** From this many scalars on, one call of JSON.stringify is cheaper than joining them here. */
const BULK_ITEMS = 8;

/**
 * Writes one value as tagged JSON. A single pass is faster than a check followed by JSON.stringify, and gives
 * a getter no second chance to answer differently. All state is in the instance, so a getter may encode too.
 */
export class Tagger {
  /** False as long as the text is plain JSON. */
  usedTags = false;

  /** `visited` is given by an encoder that leaves only parts of its value to this one. */
  constructor(
    private readonly writeBytes: BytesWriter,
    private readonly visited = new Visited(),
  ) {}

  write(value: unknown, depth = 0): string {
    if (typeof value === 'string') return quote(value);
    if (typeof value === 'object') return value === null ? 'null' : this.writeObject(value, depth + 1);
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return this.tag('Number', '"-0"');
      return Number.isFinite(value) ? `${value}` : this.tag('Number', `"${value}"`);
    }
    if (typeof value === 'boolean') return value ? 'true' : 'false';
    if (typeof value === 'bigint') return this.tag('BigInt', `"${value}"`);
    if (value === undefined) return this.tag('Undefined', 'null');
    throw unstorable(`a ${typeof value}`);
  }

  private tag(name: string, payload: string): string {
    this.usedTags = true;
    return `{"${TAG_KEY}":"${name}","v":${payload}}`;
  }

  private writeObject(object: object, depth: number): string {
    const earlier = this.visited.visit(object, depth);
    if (earlier !== FIRST_VISIT) return this.tag('Ref', `${earlier}`);
    if (Array.isArray(object)) return this.writeArray(object, depth);
    if (Object.getPrototypeOf(object) !== Object.prototype) {
      const builtIn = this.writeBuiltIn(object, depth);
      if (builtIn !== undefined) return builtIn;
    }
    return this.writeRecord(object, depth);
  }

  writeRecord(object: object, depth: number): string {
    const looksLikeTag = TAG_KEY in object;
    const properties = this.writeProperties(object, depth);
    return looksLikeTag ? this.tag('Object', properties) : properties;
  }

  private writeProperties(object: object, depth: number): string {
    let text = '';
    let position = 0;
    for (const key in object) {
      // V8 removes this exact form of the check from a for-in loop, but not Object.hasOwn.
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      text += memberPrefix(key, position++) + this.write((object as Record<string, unknown>)[key], depth);
    }
    return position === 0 ? '{}' : text + '}';
  }

  private writeArray(array: unknown[], depth: number): string {
    // Unlike Object.keys, this reveals named properties without making a string of every index.
    const items: unknown[] = Object.values(array);
    if (items.length === array.length && !hasHoles(array)) return this.writeItems(items, depth);
    return this.writeIrregularArray(array, depth);
  }

  writeIrregularArray(array: unknown[], depth: number): string {
    return this.tag('Array', `[${array.length},${this.writeProperties(array, depth)}]`);
  }

  /** `items` is a private copy, which no getter can change. */
  private writeItems(items: unknown[], depth: number): string {
    if (items.length >= BULK_ITEMS && areJsonScalars(items) && !('toJSON' in items)) {
      return JSON.stringify(items);
    }
    let text = '[';
    for (let index = 0; index < items.length; index++) {
      if (index > 0) text += ',';
      text += this.write(items[index], depth);
    }
    return text + ']';
  }

  /** Goes by internal slots, which hold for subclasses and across realms. Undefined for a class instance. */
  writeBuiltIn(object: object, depth: number): string | undefined {
    if (types.isDate(object)) {
      const timeMs = Date.prototype.getTime.call(object);
      return this.tag('Date', Number.isNaN(timeMs) ? 'null' : `${timeMs}`);
    }
    if (ArrayBuffer.isView(object)) return this.writeView(object, depth);
    if (types.isMap(object)) {
      const keysAndValues: unknown[] = [];
      Map.prototype.forEach.call(object, (value, key) => keysAndValues.push(key, value));
      return this.tag('Map', this.writeItems(keysAndValues, depth));
    }
    if (types.isSet(object)) {
      return this.tag('Set', this.writeItems([...Set.prototype.values.call(object)], depth));
    }
    if (types.isRegExp(object)) return this.tag('RegExp', `[${quote(object.source)},${quote(object.flags)}]`);
    if (types.isAnyArrayBuffer(object)) return this.writeArrayBuffer(object);
    if (types.isBoxedPrimitive(object)) return this.tag('Boxed', this.write(unbox(object), depth));
    rejectOpaque(object);
    return types.isNativeError(object) ? this.writeError(object, depth) : undefined;
  }

  private writeView(view: ArrayBufferView, depth: number): string {
    // Only a Buffer's own bytes: the rest of its ArrayBuffer is Node's pool, full of unrelated data.
    if (Buffer.isBuffer(view)) return this.tag('Buffer', this.writeBytes(view));
    const [type, length] = types.isTypedArray(view)
      ? [view[Symbol.toStringTag], view.length]
      : ['DataView', view.byteLength];
    if (!VIEW_TYPES.has(type)) throw unstorable(`a ${type}`);
    return this.tag('View', `["${type}",${this.write(view.buffer, depth)},${view.byteOffset},${length}]`);
  }

  private writeArrayBuffer(buffer: ArrayBufferLike): string {
    if (types.isSharedArrayBuffer(buffer)) throw unstorable('a SharedArrayBuffer');
    const bytes = this.writeBytes(new Uint8Array(buffer));
    const { resizable, maxByteLength } = buffer as { resizable?: boolean; maxByteLength?: number };
    return this.tag('ArrayBuffer', `[${bytes},${resizable ? maxByteLength : null}]`);
  }

  private writeError(error: Error, depth: number): string {
    const { name, stack } = error;
    const fields: Record<string, unknown> = { name: ERROR_TYPES.has(name) ? name : 'Error' };
    const message = Object.getOwnPropertyDescriptor(error, 'message');
    const cause = Object.getOwnPropertyDescriptor(error, 'cause');
    if (message && 'value' in message) fields.message = String(message.value);
    if (typeof stack === 'string') fields.stack = stack;
    if (cause && 'value' in cause) fields.cause = cause.value;
    return this.tag('Error', this.writeProperties(fields, depth));
  }
}

/** The primitive in the internal slot, whatever a subclass or a property makes of `valueOf`. */
function unbox(object: object): unknown {
  if (types.isNumberObject(object)) return Number.prototype.valueOf.call(object);
  if (types.isStringObject(object)) return String.prototype.valueOf.call(object);
  if (types.isBooleanObject(object)) return Boolean.prototype.valueOf.call(object);
  return types.isBigIntObject(object)
    ? BigInt.prototype.valueOf.call(object)
    : Symbol.prototype.valueOf.call(object);
}

export function hasHoles(array: unknown[]): boolean {
  // A hole reads as undefined, and this search is far quicker than the loop.
  if (!Array.prototype.includes.call(array, undefined)) return false;
  for (let index = 0; index < array.length; index++) if (!(index in array)) return true;
  return false;
}

/**
 * Throws for a Promise, WeakMap, URL, Blob and the like, whose state is out of reach and would be stored as
 * `{}`. The language and the web standards mark every such class with a read-only Symbol.toStringTag.
 */
function rejectOpaque(object: object): void {
  if (!(Symbol.toStringTag in object)) return;
  if (Object.keys(object).length > 0 && !types.isPromise(object)) return;
  for (let owner: object | null = object; owner !== null; owner = Reflect.getPrototypeOf(owner)) {
    const tag = Object.getOwnPropertyDescriptor(owner, Symbol.toStringTag);
    if (tag?.writable === false) throw unstorable(`an object of type ${String(tag.value)}`);
  }
}
