/** The most that a tag and a number take. */
const MAX_ITEM_BYTES = 9;
/** From here on a native copy is worth its call. */
const BULK_BYTES = 256;

/** Appends little-endian numbers to a buffer, which it replaces with a larger one when that is full. */
export class ByteWriter {
  length = 0;
  #view: DataView;

  constructor(public bytes: Buffer) {
    this.#view = viewOf(bytes);
  }

  /** Writes one byte, and makes room for a number after it. */
  tag(tag: number): void {
    this.reserve(MAX_ITEM_BYTES);
    this.bytes[this.length++] = tag;
  }

  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.#grow(count);
  }

  // The numbers go in room that has been made for them.

  uint8(value: number): void {
    this.bytes[this.length++] = value;
  }

  int16(value: number): void {
    this.#view.setInt16(this.length, value, true);
    this.length += 2;
  }

  int32(value: number): void {
    this.#view.setInt32(this.length, value, true);
    this.length += 4;
  }

  float64(value: number): void {
    this.#view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  bigInt64(value: bigint): void {
    this.#view.setBigInt64(this.length, value, true);
    this.length += 8;
  }

  /** Seven bits a byte, the lowest first. */
  count(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.uint8(rest | 0x80);
    this.uint8(rest);
  }

  append(source: Uint8Array): void {
    // A detached buffer is empty, and cannot be copied from.
    if (source.length === 0) return;
    this.reserve(source.length);
    this.bytes.set(source, this.length);
    this.length += source.length;
  }

  appendFrom(source: ByteWriter, start: number, end: number): void {
    if (end - start >= BULK_BYTES) return this.append(source.bytes.subarray(start, end));
    this.reserve(end - start);
    const from = source.#view;
    const to = this.#view;
    const shift = this.length - start;
    let at = start;
    for (; at + 4 <= end; at += 4) to.setInt32(at + shift, from.getInt32(at, true), true);
    for (; at < end; at++) to.setUint8(at + shift, from.getUint8(at));
    this.length = end + shift;
  }

  setInt32(at: number, value: number): void {
    this.#view.setInt32(at, value, true);
  }

  /** Moves up what lies from `at` on. */
  insertInt32(at: number, value: number): void {
    this.reserve(4);
    this.bytes.copyWithin(at + 4, at, this.length);
    this.length += 4;
    this.setInt32(at, value);
  }

  #grow(count: number): void {
    const bytes = Buffer.allocUnsafeSlow(2 * this.length + count + MAX_ITEM_BYTES);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.#view = viewOf(bytes);
  }
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
