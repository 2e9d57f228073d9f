import { ERROR_TYPES, type Json, type JsonObject, MAX_DEPTH, TAG_KEY, VIEW_TYPES } from './tagged.js';

/** Finds the bytes that a BytesWriter put away, or throws. The caller may keep the result. */
export type BytesReader = (locator: Json | undefined) => Buffer;

type Payload = Json | undefined;

const MAX_ARRAY_LENGTH = 2 ** 32 - 1;
const SPECIAL_NUMBERS: ReadonlySet<Payload> = new Set(['NaN', 'Infinity', '-Infinity', '-0']);
const ResizableBuffer = ArrayBuffer as new (bytes: number, options: { maxByteLength: number }) => ArrayBuffer;

/**
 * Turns one tree in the tagged form back into its value, reusing the tree's own objects and arrays. The tree
 * is not trusted: each node is visited once, and no number in it decides how much memory is filled.
 */
export class Reviver {
  /** `objects` are in the order that the encoder met them, so a container is listed before its contents are revived. */
  constructor(
    private readonly readBytes: BytesReader,
    private readonly objects: unknown[] = [],
  ) {}

  revive(node: Payload, parentDepth = 0): unknown {
    if (typeof node !== 'object' || node === null) return node;
    const depth = parentDepth + 1;
    // One more than the limit, because the tag of a primitive is itself an object.
    check(depth <= MAX_DEPTH + 1, 'nesting');
    if (Array.isArray(node)) return this.reviveItems(this.remember(node), depth);
    if (!Object.hasOwn(node, TAG_KEY)) return this.reviveProperties(this.remember(node), depth);
    return this.reviveTag(node[TAG_KEY], node.v, depth);
  }

  private remember<T>(object: T): T {
    this.objects.push(object);
    return object;
  }

  private reviveItems(items: unknown[], depth: number): unknown[] {
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (typeof item === 'object') items[index] = this.revive(item as Json, depth);
    }
    return items;
  }

  private reviveProperties(object: Record<string, unknown>, depth: number): object {
    for (const key in object) {
      // Only own properties are assigned, so a `__proto__` key never reaches the setter.
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      const property = object[key];
      if (typeof property === 'object') object[key] = this.revive(property as Json, depth);
    }
    return object;
  }

  private reviveTag(tag: Payload, payload: Payload, depth: number): unknown {
    switch (tag) {
      case 'Date':
        check(payload === null || typeof payload === 'number', tag);
        return this.remember(new Date(payload ?? NaN));
      case 'Undefined':
        return undefined;
      case 'Number':
        check(SPECIAL_NUMBERS.has(payload), tag);
        return Number(payload);
      case 'BigInt':
        check(typeof payload === 'string' && /^-?\d+$/.test(payload), tag);
        return BigInt(payload);
      case 'Ref':
        check(isCount(payload) && this.objects[payload] !== undefined, tag);
        return this.objects[payload];
      case 'Object':
        check(isObject(payload), tag);
        return this.reviveProperties(this.remember(payload), depth);
      case 'Buffer':
        return this.remember(this.readBytes(payload));
      case 'Boxed':
        return this.reviveBoxed(payload, depth);
      case 'Error':
        return this.reviveError(payload, depth);
      default:
        return this.reviveListTag(tag, payload, depth);
    }
  }

  private reviveListTag(tag: Payload, payload: Payload, depth: number): unknown {
    check(typeof tag === 'string', 'tag');
    check(Array.isArray(payload), tag);
    switch (tag) {
      case 'Map':
        return this.reviveMap(payload, depth);
      case 'Set': {
        const set = this.remember(new Set());
        for (const member of payload) set.add(this.revive(member, depth));
        return set;
      }
      case 'RegExp': {
        const [source, flags] = payload;
        check(typeof source === 'string' && typeof flags === 'string', tag);
        return this.remember(new RegExp(source, flags));
      }
      case 'Array':
        return this.reviveIrregularArray(payload, depth);
      case 'ArrayBuffer':
        return this.reviveArrayBuffer(payload);
      case 'View':
        return this.reviveView(payload, depth);
      default:
        throw new TypeError(`unknown tag ${JSON.stringify(tag.slice(0, 40))}`);
    }
  }

  private reviveMap(keysAndValues: Json[], depth: number): Map<unknown, unknown> {
    check(keysAndValues.length % 2 === 0, 'Map');
    const map = this.remember(new Map<unknown, unknown>());
    for (let index = 0; index < keysAndValues.length; index += 2) {
      map.set(this.revive(keysAndValues[index], depth), this.revive(keysAndValues[index + 1], depth));
    }
    return map;
  }

  private reviveIrregularArray([length, properties]: Json[], depth: number): unknown[] {
    check(isCount(length) && isObject(properties) && !Object.hasOwn(properties, 'length'), 'Array');
    const entries = Object.entries(properties);
    const array = this.remember<unknown[]>([]);
    // At this length V8 keeps an array as a dictionary, in which holes take no memory.
    if (length > entries.length) array.length = MAX_ARRAY_LENGTH;
    for (const [key, property] of entries) define(array, key, this.revive(property, depth), true);
    array.length = length;
    return array;
  }

  private reviveArrayBuffer([locator, maxByteLength]: Json[]): ArrayBuffer {
    check(maxByteLength === null || isCount(maxByteLength), 'ArrayBuffer');
    const bytes = this.readBytes(locator);
    const buffer =
      maxByteLength === null
        ? new ArrayBuffer(bytes.length)
        : new ResizableBuffer(bytes.length, { maxByteLength });
    new Uint8Array(buffer).set(bytes);
    return this.remember(buffer);
  }

  private reviveView([type, bufferNode, byteOffset, length]: Json[], depth: number): ArrayBufferView {
    const View = typeof type === 'string' ? VIEW_TYPES.get(type) : undefined;
    check(View !== undefined && isCount(byteOffset) && isCount(length), 'View');
    // A view is numbered before its buffer, but can only be made after it.
    const number = this.objects.push(undefined) - 1;
    const buffer = this.revive(bufferNode, depth);
    check(buffer instanceof ArrayBuffer, 'View');
    return (this.objects[number] = new View(buffer, byteOffset, length));
  }

  private reviveBoxed(payload: Payload, depth: number): unknown {
    const primitive = this.revive(payload, depth);
    check(primitive !== undefined && typeof primitive !== 'object', 'Boxed');
    return this.remember<unknown>(Object(primitive));
  }

  private reviveError(fields: Payload, depth: number): Error {
    check(isObject(fields), 'Error');
    const { name, message, stack } = fields;
    const ErrorType = typeof name === 'string' ? ERROR_TYPES.get(name) : undefined;
    check(ErrorType !== undefined && isOptionalString(message) && isOptionalString(stack), 'Error');
    const error = this.remember(new ErrorType(message));
    error.stack = stack;
    if (Object.hasOwn(fields, 'cause')) define(error, 'cause', this.revive(fields.cause, depth), false);
    return error;
  }
}

export function check(condition: boolean, what: string): asserts condition {
  if (!condition) throw new TypeError(`malformed ${what.slice(0, 40)}`);
}

export function isCount(node: Payload): node is number {
  return typeof node === 'number' && Number.isSafeInteger(node) && node >= 0;
}

function isObject(node: Payload): node is JsonObject {
  return typeof node === 'object' && node !== null && !Array.isArray(node);
}

function isOptionalString(node: Payload): node is string | undefined {
  return node === undefined || typeof node === 'string';
}

function define(object: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}
