// The vocabulary of the tagged form, which docs/values.md specifies. Segments and dumps outlive releases:
// a tag may be added, but none may change its meaning.

export type Json = null | boolean | number | string | Json[] | JsonObject;

export interface JsonObject {
  [key: string]: Json;
}

/** An object with this key stands for a value that JSON lacks, and the key's value says which. */
export const TAG_KEY = '$';

/** Low enough that whatever one process could write, another has the stack to read. */
export const MAX_DEPTH = 1000;

interface ViewConstructor {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): ArrayBufferView;
}

/** Float16Array is left out because Node 20 could not read it back. */
export const VIEW_TYPES: ReadonlyMap<string, ViewConstructor> = new Map(
  Object.entries<ViewConstructor>({
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
    DataView,
  }),
);

/** The classes that structured cloning keeps. An error of any other name becomes an Error. */
export const ERROR_TYPES: ReadonlyMap<string, new (message?: string) => Error> = new Map(
  Object.entries({ Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError }),
);
