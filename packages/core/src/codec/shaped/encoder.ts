// Writes a value in the shaped form, which docs/values.md specifies:
//
//   | length | the shapes that it uses | items, each a tag and perhaps a number | text: inline shapes, then strings |
//            '--------------------- structure ----------------------------------'

import { isDate } from 'node:util/types';
import { exchange, type ShapedPayload } from '../../native/addon.js';
import { hasHoles, Tagger } from '../tagger.js';
import { FIRST_VISIT, Visited } from '../visited.js';
import { ByteWriter } from './byte-writer.js';
import type { ShapeCache } from './shape-cache.js';
import type { Shape } from './shape.js';
import { INLINE, Tag } from './tags.js';

const SHORT_STRINGS = Tag.SmallInteger - Tag.ShortString;
const SMALL_INTEGERS = Tag.EarlyShape - Tag.SmallInteger;
const EARLY_SHAPES = Tag.ShortArray - Tag.EarlyShape;
const SHORT_ARRAYS = Tag.Null - Tag.ShortArray;
const MAX_COUNT_BYTES = 5;
const FIRST_ROOM_BYTES = 4096;
const STARTS_WITH_DIGIT = /^\d/;

/** Throws if a value of at least so many bytes is not worth encoding. */
export type SizeCheck = (bytes: number) => void;

const exchangeWriter = new ByteWriter(exchange);
/** Undefined while it is in use, since a getter may encode too. */
let spareWriter: ByteWriter | undefined;

/**
 * A structure that fits is left in the exchange area, where it lasts until the next call into the engine. Throws
 * a TypeError for what cannot be stored. May run getters, and they may call it again.
 */
export function encodeShaped(value: object, shapes: ShapeCache, checkSize?: SizeCheck): ShapedPayload {
  const out = spareWriter ?? new ByteWriter(Buffer.allocUnsafeSlow(FIRST_ROOM_BYTES));
  spareWriter = undefined;
  out.length = 0;
  const payload = new Encoder(out, shapes, checkSize).encode(value);
  if (out.length <= exchange.length) spareWriter = out;
  return payload;
}

/** Makes a single pass, so that each getter runs once. What has no tag of its own goes in as tagged JSON. */
class Encoder {
  readonly #out: ByteWriter;
  readonly #shapes: ShapeCache;
  readonly #checkSize: SizeCheck | undefined;
  readonly #visited = new Visited();
  readonly #used: Shape[] = [];
  #placeSum = 0;
  #text = '';

  constructor(out: ByteWriter, shapes: ShapeCache, checkSize: SizeCheck | undefined) {
    this.#checkSize = checkSize;
    this.#out = out;
    this.#shapes = shapes;
  }

  encode(value: object): ShapedPayload {
    const out = this.#out;
    this.#writeObject(value, 1);
    const itemsEnd = out.length;
    const text = this.#writeShapeList() + this.#text;

    const bytes = MAX_COUNT_BYTES + out.length;
    const whole = bytes <= exchange.length ? exchangeWriter : new ByteWriter(Buffer.allocUnsafeSlow(bytes));
    whole.length = 0;
    whole.count(2 * out.length);
    whole.appendFrom(out, itemsEnd, out.length);
    whole.appendFrom(out, 0, itemsEnd);
    return whole === exchangeWriter ? text : [whole.bytes.subarray(0, whole.length), text];
  }

  /** Returns the inline shapes' text. */
  #writeShapeList(): string {
    const out = this.#out;
    let templates = '';
    out.reserve(MAX_COUNT_BYTES);
    out.count(2 * this.#used.length + (this.#visited.hasRepeats ? 1 : 0));
    for (const shape of this.#used) {
      if (shape.id === INLINE) this.#shapes.offer(shape);
      out.reserve(4 + MAX_COUNT_BYTES);
      out.int32(shape.id);
      if (shape.id !== INLINE) continue;
      out.count(shape.template.length);
      templates += shape.template;
    }
    out.tag(this.#placeSum);
    return templates;
  }

  #write(value: unknown, depth: number): void {
    if (typeof value === 'string') this.#writeString(value);
    else if (typeof value === 'number') this.#writeNumber(value);
    else if (value === null) this.#out.tag(Tag.Null);
    else if (typeof value === 'object') this.#writeObject(value, depth + 1);
    else if (typeof value === 'boolean') this.#out.tag(value ? Tag.True : Tag.False);
    else if (value === undefined) this.#out.tag(Tag.Undefined);
    else this.#writeOtherPrimitive(value);
  }

  #writeString(value: string): void {
    if (value.length < SHORT_STRINGS) this.#out.tag(Tag.ShortString + value.length);
    else this.#writeCount(Tag.String, value.length);
    this.#text += value;
  }

  #writeNumber(value: number): void {
    const out = this.#out;
    if ((value | 0) !== value || Object.is(value, -0)) {
      out.tag(Tag.Float64);
      out.float64(value);
    } else if (value < -0x8000 || value > 0x7fff) {
      out.tag(Tag.Int32);
      out.int32(value);
    } else if (value < 0 || value > 0xff) {
      out.tag(Tag.Int16);
      out.int16(value);
    } else if (value >= SMALL_INTEGERS) {
      out.tag(Tag.Uint8);
      out.uint8(value);
    } else {
      out.tag(Tag.SmallInteger + value);
    }
  }

  #writeOtherPrimitive(value: unknown): void {
    if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) {
      this.#out.tag(Tag.BigInt64);
      this.#out.bigInt64(value);
    } else {
      this.#writeTagged((tagger) => tagger.write(value));
    }
  }

  #writeCount(tag: Tag, count: number): void {
    this.#out.tag(tag);
    this.#out.count(count);
  }

  #writeObject(object: object, depth: number): void {
    const earlier = this.#visited.visit(object, depth);
    if (earlier !== FIRST_VISIT) this.#writeCount(Tag.Ref, earlier);
    else if (Array.isArray(object)) this.#writeArray(object, depth);
    else if (Object.getPrototypeOf(object) === Object.prototype) this.#writeProperties(object, depth);
    else if (isDate(object)) this.#writeDate(object);
    else if (ArrayBuffer.isView(object) && Buffer.isBuffer(object)) this.#writeBuffer(object);
    else this.#writeInstance(object, depth);
  }

  #writeArray(array: unknown[], depth: number): void {
    if (array.length === 0 && firstKeyOf(array) === undefined) return this.#out.tag(Tag.ShortArray);
    // Unlike Object.keys, this reveals named properties without making a string of every index.
    const items: unknown[] = Object.values(array);
    if (items.length !== array.length || hasHoles(array)) return this.#writeIrregularArray(array, depth);
    if (items.length < SHORT_ARRAYS) this.#out.tag(Tag.ShortArray + items.length);
    else this.#writeCount(Tag.Array, items.length);
    for (let index = 0; index < items.length; index++) this.#write(items[index], depth);
  }

  #writeIrregularArray(array: unknown[], depth: number): void {
    this.#writeTagged((tagger) => tagger.writeIrregularArray(array, depth));
  }

  /** The shape is known only at the end, since a getter may delete a later property. */
  #writeProperties(object: object, depth: number): void {
    const tagAt = this.#out.length;
    this.#out.tag(Tag.Object);
    let prefix = this.#shapes.root;
    let names: string[] | undefined; // once they have left the tree
    for (const name in object) {
      // V8 removes this exact form of the check from a for-in loop, but not Object.hasOwn.
      if (!Object.prototype.hasOwnProperty.call(object, name)) continue;
      const next = names === undefined ? prefix.followedBy(name) : undefined;
      if (next !== undefined) prefix = next;
      else (names ??= prefix.names()).push(name);
      this.#write((object as Record<string, unknown>)[name], depth);
    }
    const known = names === undefined ? prefix.shape : undefined;
    this.#setShape(tagAt, known ?? this.#shapes.withNames(names ?? prefix.names()));
  }

  #setShape(tagAt: number, shape: Shape): void {
    const used = this.#used;
    if (shape.place >= used.length || used[shape.place] !== shape) shape.place = used.push(shape) - 1;
    const { place } = shape;
    this.#placeSum = (this.#placeSum + place + 1) & 0xff;
    if (place < EARLY_SHAPES) this.#out.bytes[tagAt] = Tag.EarlyShape + place;
    else this.#out.insertInt32(tagAt + 1, place);
  }

  #writeDate(date: Date): void {
    this.#out.tag(Tag.Date);
    this.#out.float64(Date.prototype.getTime.call(date));
  }

  #writeBuffer(buffer: Buffer): void {
    this.#writeCount(Tag.Buffer, buffer.length);
    this.#writeBytes(buffer);
  }

  #writeBytes(bytes: Uint8Array): void {
    this.#checkSize?.(this.#out.length + bytes.length);
    this.#out.append(bytes);
  }

  #writeInstance(object: object, depth: number): void {
    const written = this.#writeTagged(
      (tagger) =>
        tagger.writeBuiltIn(object, depth) ??
        // A template lists integer keys first, and a host object such as process.env need not.
        (Object.keys(object).some((key) => STARTS_WITH_DIGIT.test(key))
          ? tagger.writeRecord(object, depth)
          : undefined),
    );
    if (!written) this.#writeProperties(object, depth);
  }

  /** False when `write` declines. */
  #writeTagged(write: (tagger: Tagger) => string | undefined): boolean {
    const out = this.#out;
    const tagAt = out.length;
    out.tag(Tag.Tagged);
    out.int32(0);
    const writeBytes = (bytes: Uint8Array): string => {
      this.#writeBytes(bytes);
      return `${bytes.length}`;
    };
    const json = write(new Tagger(writeBytes, this.#visited));
    if (json === undefined) {
      out.length = tagAt;
      return false;
    }
    out.setInt32(tagAt + 1, json.length);
    this.#text += json;
    return true;
  }
}

/** Far quicker on an empty array than any call that lists its properties. */
function firstKeyOf(object: object): string | undefined {
  for (const key in object) return key;
  return undefined;
}
