// What a value will take in a segment, known before there is one. So the engine cannot be asked, and
// test/dump-sizes.test.ts holds these figures to it.
import { ShapeCache } from '../codec/shaped/shape-cache.js';
import type { Shape } from '../codec/shaped/shape.js';
import { type Encoded, encode, encodeOwned } from '../codec/values.js';
import { NO_HANDLE } from '../native/addon.js';

const NUMBER_BYTES = 8;
const BEYOND_LATIN_1 = /[\u0100-\uffff]/;

/** As if the segment's table took every shape that it may. */
class RoomyShapes extends ShapeCache {
  protected override share(shape: Shape): void {
    shape.id = 1;
  }
}

/** As native/binding/text.h stores text: a byte a character where that loses nothing, else in UTF-8. */
function bytesOf(payload: Encoded['payload']): number {
  if (typeof payload === 'string')
    return BEYOND_LATIN_1.test(payload) ? Buffer.byteLength(payload) : payload.length;
  if (ArrayBuffer.isView(payload)) return payload.length;
  return typeof payload === 'object' ? bytesOf(payload[0]) + bytesOf(payload[1]) : NUMBER_BYTES;
}

export function bytesInFormat1(value: unknown): number {
  return bytesOf(encode(value, { serializer: undefined }).payload);
}

/** An object takes more by the names of those of its shapes that find no room in the table. */
export function leastBytesInFormat2(value: unknown): number {
  return bytesOf(encodeOwned(value, { serializer: undefined, shapes: new RoomyShapes(NO_HANDLE) }).payload);
}

/** As `makeTagBlock` lays them out: a header, and for each tag its hash, its length and its name. */
export function bytesOfTags(tags: readonly string[]): number {
  return tags.reduce((bytes, tag) => bytes + 10 + Buffer.byteLength(tag), 16);
}

/** Mirrors `maxTagBlockBytes`: tags share a zone with their entry's header and the longest key. */
export function roomForTags(zoneSize: number): number {
  return zoneSize - 4160;
}
