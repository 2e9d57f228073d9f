import { types } from 'node:util';

/**
 * All that can be observed of a value, as JSON data: types, order, holes, and which objects are the same one.
 * Deep equality ignores several of these. Plain JavaScript, so that child processes can use it too.
 */
export function describeValue(value, seen = new Map()) {
  if (typeof value !== 'object' || value === null) {
    return [typeof value, Object.is(value, -0) ? '-0' : String(value)];
  }
  if (seen.has(value)) return ['same as', seen.get(value)];
  seen.set(value, seen.size);
  const type = Object.getPrototypeOf(value)?.constructor.name ?? 'no prototype';
  return [type, contentsOf(value).map((part) => describeValue(part, seen))];
}

function contentsOf(value) {
  if (Buffer.isBuffer(value)) return [value.toString('hex')];
  if (ArrayBuffer.isView(value)) return [value.byteOffset, value.byteLength, value.buffer];
  if (types.isArrayBuffer(value))
    return [Buffer.from(value).toString('hex'), value.resizable, value.maxByteLength];
  if (types.isDate(value) || types.isBoxedPrimitive(value)) return [value.valueOf()];
  if (types.isRegExp(value)) return [value.source, value.flags, value.lastIndex];
  if (types.isMap(value) || types.isSet(value)) return [...value.entries()].flat();
  if (types.isNativeError(value)) {
    return [value.message, value.stack, 'cause' in value, value.cause, ...Object.keys(value)];
  }
  return [Array.isArray(value) && value.length, ...Object.entries(value).flat()];
}
