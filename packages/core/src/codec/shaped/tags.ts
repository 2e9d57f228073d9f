// The vocabulary of the shaped form, which docs/values.md specifies. Segments outlive releases: a tag may be
// added, but none may change its meaning.

/** The first byte of each item. Each of the first four starts a range, and the distance from it is a number. */
export enum Tag {
  ShortString = 0x00,
  SmallInteger = 0x80,
  EarlyShape = 0xa0,
  ShortArray = 0xd0,
  Null = 0xe0,
  Undefined,
  False,
  True,
  Uint8,
  Int16,
  Int32,
  Float64,
  BigInt64,
  Date,
  String,
  Array,
  Object,
  Buffer,
  Ref,
  Tagged,
}

/** In place of an id: the shape's names are in the value's own text. */
export const INLINE = 0;
