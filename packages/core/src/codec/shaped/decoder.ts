// Reads the shaped form, and trusts none of it. Each item takes at least a byte and each character of the text is
// handed out once, so time and memory are bounded by the input. No application code runs meanwhile.

import { exchange, type ShapedPayload } from '../../native/addon.js';
import { undecodable } from '../object-codec.js';
import { check, isCount, Reviver } from '../reviver.js';
import { type Json, MAX_DEPTH } from '../tagged.js';
import type { ItemSource } from './builder.js';
import { viewOf } from './byte-writer.js';
import type { ShapeCache } from './shape-cache.js';
import type { Shape } from './shape.js';
import { INLINE, Tag } from './tags.js';

// V8 folds a module's own constants into its code, and loads imported ones each time.
const { SmallInteger, EarlyShape, ShortArray, Null, True, False, Uint8, Int16, Int32, Float64 } = Tag;

const exchangeView = viewOf(exchange);

/**
 * A payload that is only text has its structure in the exchange area, at `offset`. Otherwise Buffers in the result
 * are slices of its structure, which the caller gives up. Throws CORRUPT on damage.
 */
export function decodeShaped(payload: ShapedPayload, shapes: ShapeCache | undefined, offset = 0): unknown {
  try {
    check(shapes !== undefined, 'type');
    const decoder =
      typeof payload === 'string'
        ? new Decoder(exchange, exchangeView, offset, payload)
        : new Decoder(payload[0], viewOf(payload[0]), 0, payload[1]);
    return decoder.decode(shapes);
  } catch (cause) {
    throw undecodable(cause);
  }
}

/** Where the structure that starts at `offset` in the exchange area ends. */
export function structureEnd(offset: number): number {
  return new Decoder(exchange, exchangeView, offset, '').readEnd();
}

class Decoder implements ItemSource {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #text: string;
  #at: number;
  #end = 0;
  #textAt = 0;
  #shapes: Shape[] | undefined;
  /** Less each object's place in the list of shapes, from 1. It shows damage that turns one shape into another. */
  #placeSum = 0;
  /** What arrays and objects may still claim. */
  #itemsLeft = 0;
  /** In the order they begin, if the value refers to any twice. */
  #objects: unknown[] | undefined;

  constructor(bytes: Buffer, view: DataView, at: number, text: string) {
    this.#bytes = bytes;
    this.#view = view;
    this.#at = at;
    this.#text = text;
  }

  /** Reading past the end finds other values' bytes, or none. That is noticed last, and nothing is returned. */
  decode(cache: ShapeCache): unknown {
    this.#end = this.readEnd();
    check(this.#end <= this.#bytes.length, 'length');
    this.#itemsLeft = this.#end - this.#at;
    this.#readShapeList(cache);
    const value = this.read(0);
    check(this.#at === this.#end && this.#textAt === this.#text.length, 'length');
    check(this.#placeSum === 0, 'shape');
    return value;
  }

  readEnd(): number {
    const bytes = this.#readCount() >>> 1;
    return this.#at + bytes;
  }

  /** Short enough for V8 to inline in a builder. */
  read(parentDepth: number): unknown {
    const tag: Tag = this.#view.getUint8(this.#at++);
    if (tag < SmallInteger) return this.#readText(tag);
    if (tag === Int32) return this.#readInt32();
    if (tag === ShortArray) return this.#remember([]);
    if (tag >= Null) return this.#readScalar(tag, parentDepth);
    if (tag > ShortArray) return this.#readArray(tag - ShortArray, parentDepth + 1);
    if (tag >= EarlyShape) return this.#readObject(tag - EarlyShape, parentDepth + 1);
    return tag - SmallInteger;
  }

  #readScalar(tag: Tag, parentDepth: number): unknown {
    if (tag === Null) return null;
    if (tag === True || tag === False) return tag === True;
    if (tag === Float64) return this.#readFloat64();
    if (tag === Uint8) return this.#view.getUint8(this.#at++);
    if (tag === Int16) return this.#view.getInt16(this.#skip(2), true);
    return tag === Tag.Date
      ? this.#remember(new Date(this.#readFloat64()))
      : this.#readRare(tag, parentDepth);
  }

  #readRare(tag: Tag, parentDepth: number): unknown {
    switch (tag) {
      case Tag.String:
        return this.#readText(this.#readCount());
      case Tag.Undefined:
        return undefined;
      case Tag.Array:
        return this.#readArray(this.#readCount(), parentDepth + 1);
      case Tag.Object:
        return this.#readObject(this.#readInt32(), parentDepth + 1);
      case Tag.BigInt64:
        return this.#view.getBigInt64(this.#skip(8), true);
      case Tag.Buffer:
        return this.#remember(this.#readBytes(this.#readCount()));
      case Tag.Ref: {
        const object = this.#objects?.[this.#readCount()];
        check(object !== undefined, 'Ref');
        return object;
      }
      default:
        check(tag === Tag.Tagged, 'tag');
        return this.#readTagged(parentDepth);
    }
  }

  #readShapeList(cache: ShapeCache): void {
    const head = this.#readCount();
    check(head < this.#itemsLeft, 'list of shapes');
    if ((head & 1) === 1) this.#objects = [];
    const shapes = new Array<Shape>(head >>> 1);
    for (let place = 0; place < shapes.length; place++) {
      const id = this.#readInt32();
      shapes[place] =
        id === INLINE ? cache.withTemplate(this.#readText(this.#readCount())) : cache.withId(id);
    }
    this.#shapes = shapes;
    this.#placeSum = this.#bytes[this.#at++] as number;
  }

  #readObject(place: number, depth: number): object {
    const shape = this.#shapes?.[place];
    check(shape !== undefined && depth <= MAX_DEPTH, 'object');
    this.#placeSum = (this.#placeSum - place - 1) & 0xff;
    // A builder shows its object only at the end, which is too late for a cycle.
    if (shape.build !== undefined && this.#objects === undefined) return shape.build(this, depth);
    return this.#readProperties(shape, depth);
  }

  #readProperties(shape: Shape, depth: number): object {
    const object = this.#remember(shape.blank());
    check((this.#itemsLeft -= shape.names.length) >= 0, 'object');
    for (const name of shape.names) object[name] = this.read(depth);
    return object;
  }

  #readArray(length: number, depth: number): unknown[] {
    check((this.#itemsLeft -= length) >= 0 && depth <= MAX_DEPTH, 'array');
    const array = this.#remember(new Array<unknown>(length));
    for (let index = 0; index < length; index++) array[index] = this.read(depth);
    return array;
  }

  #readTagged(parentDepth: number): unknown {
    const json = JSON.parse(this.#readText(this.#readInt32() >>> 0)) as Json;
    return new Reviver((length) => this.#readBytes(length), this.#objects).revive(json, parentDepth);
  }

  #readBytes(length: Json | undefined): Buffer {
    check(isCount(length) && length <= this.#end - this.#at, 'byte count');
    const start = this.#skip(length);
    if (this.#bytes !== exchange) return this.#bytes.subarray(start, this.#at);
    const bytes = Buffer.allocUnsafe(length);
    exchange.copy(bytes, 0, start, this.#at);
    return bytes;
  }

  #readText(length: number): string {
    return this.#text.slice(this.#textAt, (this.#textAt += length));
  }

  #readInt32(): number {
    return this.#view.getInt32(this.#skip(4), true);
  }

  #readFloat64(): number {
    return this.#view.getFloat64(this.#skip(8), true);
  }

  /** Seven bits a byte, the lowest first. */
  #readCount(): number {
    let byte = this.#view.getUint8(this.#at++);
    let count = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      check(scale <= 0x80 ** 4, 'count');
      byte = this.#view.getUint8(this.#at++);
      count += (byte & 0x7f) * scale;
    }
    return count;
  }

  /** Returns where those bytes start. */
  #skip(bytes: number): number {
    const start = this.#at;
    this.#at = start + bytes;
    return start;
  }

  #remember<T>(object: T): T {
    this.#objects?.push(object);
    return object;
  }
}
