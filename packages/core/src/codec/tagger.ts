import { types } from 'node:util';
import { ERROR_TYPES, type Json, type JsonObject, MAX_DEPTH, TAG_KEY, VIEW_TYPES } from './tagged.js';

/** Puts bytes somewhere, and returns the JSON that finds them again. It must not keep `bytes` itself. */
export type BytesWriter = (bytes: Uint8Array) => Json;

/** Up to this many objects, searching an array is cheaper than giving each object a hash. */
const LINEAR_SEARCH_LIMIT = 32;

/**
 * Copies one value into the tagged form. What is checked is the copy, so a getter cannot show one thing to
 * the check and another to JSON.stringify; and all state is in the instance, so a getter may encode too.
 */
export class Tagger {
  /** False as long as the copy is the value itself, as plain JSON. */
  usedTags = false;

  private readonly firstObjects: object[] = [];
  private laterObjects: Map<object, number> | undefined;

  constructor(private readonly writeBytes: BytesWriter) {}

  copy(value: unknown, depth = 0): Json {
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return this.tag('Number', '-0');
      return Number.isFinite(value) ? value : this.tag('Number', String(value));
    }
    if (typeof value === 'object') return this.copyObject(value, depth + 1);
    if (typeof value === 'bigint') return this.tag('BigInt', value.toString());
    if (value === undefined) return this.tag('Undefined', null);
    throw unstorable(`a ${typeof value}`);
  }

  private tag(name: string, payload: Json): Json {
    this.usedTags = true;
    return { [TAG_KEY]: name, v: payload };
  }

  /** Numbers objects in the order they are met. Returns the number of one met before, else -1. */
  private visit(object: object): number {
    const early = this.firstObjects.indexOf(object);
    if (early >= 0) return early;
    if (this.firstObjects.length < LINEAR_SEARCH_LIMIT) {
      this.firstObjects.push(object);
      return -1;
    }
    this.laterObjects ??= new Map();
    const late = this.laterObjects.get(object);
    if (late !== undefined) return late;
    this.laterObjects.set(object, LINEAR_SEARCH_LIMIT + this.laterObjects.size);
    return -1;
  }

  private copyObject(object: object, depth: number): Json {
    const earlier = this.visit(object);
    if (earlier >= 0) return this.tag('Ref', earlier);
    if (depth > MAX_DEPTH) throw new RangeError(`value is nested more than ${MAX_DEPTH} levels deep.`);
    if (types.isProxy(object)) throw unstorable('a Proxy');
    if (Array.isArray(object)) return this.copyArray(object, depth);
    if (Object.getPrototypeOf(object) !== Object.prototype) {
      const builtIn = this.copyBuiltIn(object, depth);
      if (builtIn !== undefined) return builtIn;
    }
    const properties = this.copyProperties(object, depth);
    return Object.hasOwn(properties, TAG_KEY) ? this.tag('Object', properties) : properties;
  }

  private copyProperties(object: object, depth: number): JsonObject {
    // Spreading makes `__proto__` an own property, so the assignment below cannot reach the setter.
    const properties: Record<string, unknown> = { ...object };
    for (const key in properties) {
      if (!Object.prototype.hasOwnProperty.call(properties, key)) continue;
      const original = properties[key];
      const copy = this.copy(original, depth);
      if (copy !== original) properties[key] = copy;
    }
    return properties as JsonObject;
  }

  private copyArray(array: unknown[], depth: number): Json {
    // Unlike Object.keys, this reveals named properties without making a string of every index.
    const items: unknown[] = Object.values(array);
    if (items.length === array.length && !hasHoles(array)) return this.copyInPlace(items, depth);
    return this.tag('Array', [array.length, this.copyProperties(array, depth)]);
  }

  private copyInPlace(items: unknown[], depth: number): Json[] {
    for (let index = 0; index < items.length; index++) items[index] = this.copy(items[index], depth);
    return items as Json[];
  }

  /** Goes by internal slots, which hold for subclasses and across realms. Undefined for a class instance. */
  private copyBuiltIn(object: object, depth: number): Json | undefined {
    if (types.isDate(object)) {
      const timeMs = Date.prototype.getTime.call(object);
      return this.tag('Date', Number.isNaN(timeMs) ? null : timeMs);
    }
    if (ArrayBuffer.isView(object)) return this.copyView(object, depth);
    if (types.isMap(object)) {
      const keysAndValues: unknown[] = [];
      Map.prototype.forEach.call(object, (value, key) => keysAndValues.push(key, value));
      return this.tag('Map', this.copyInPlace(keysAndValues, depth));
    }
    if (types.isSet(object)) {
      return this.tag('Set', this.copyInPlace([...Set.prototype.values.call(object)], depth));
    }
    if (types.isRegExp(object)) return this.tag('RegExp', [object.source, object.flags]);
    if (types.isAnyArrayBuffer(object)) return this.copyArrayBuffer(object);
    if (types.isBoxedPrimitive(object)) return this.tag('Boxed', this.copy(object.valueOf()));
    rejectOpaque(object);
    return types.isNativeError(object) ? this.copyError(object, depth) : undefined;
  }

  private copyView(view: ArrayBufferView, depth: number): Json {
    // Only a Buffer's own bytes: the rest of its ArrayBuffer is Node's pool, full of unrelated data.
    if (Buffer.isBuffer(view)) return this.tag('Buffer', this.writeBytes(view));
    const [type, length] = types.isTypedArray(view)
      ? [view[Symbol.toStringTag], view.length]
      : ['DataView', view.byteLength];
    if (!VIEW_TYPES.has(type)) throw unstorable(`a ${type}`);
    return this.tag('View', [type, this.copy(view.buffer, depth), view.byteOffset, length]);
  }

  private copyArrayBuffer(buffer: ArrayBufferLike): Json {
    if (types.isSharedArrayBuffer(buffer)) throw unstorable('a SharedArrayBuffer');
    const bytes = this.writeBytes(new Uint8Array(buffer));
    const { resizable, maxByteLength } = buffer as { resizable?: boolean; maxByteLength?: number };
    return this.tag('ArrayBuffer', [bytes, resizable ? (maxByteLength ?? null) : null]);
  }

  private copyError(error: Error, depth: number): Json {
    const { name, stack } = error;
    const fields: JsonObject = { name: ERROR_TYPES.has(name) ? name : 'Error' };
    const message = Object.getOwnPropertyDescriptor(error, 'message');
    const cause = Object.getOwnPropertyDescriptor(error, 'cause');
    if (message && 'value' in message) fields.message = String(message.value);
    if (typeof stack === 'string') fields.stack = stack;
    if (cause && 'value' in cause) fields.cause = this.copy(cause.value, depth);
    return this.tag('Error', fields);
  }
}

function hasHoles(array: unknown[]): boolean {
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

function unstorable(what: string): TypeError {
  return new TypeError(
    `value cannot be stored: it is or contains ${what}. Convert that to plain data first.`,
  );
}
