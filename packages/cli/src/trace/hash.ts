const GOLDEN_RATIO = 0x9e3779b1;

/** Spreads every bit of a 32-bit integer over all the others. The constants are MurmurHash3's. */
export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** 32 bits that are the same in every process. */
export function hashKey(key: string): number {
  let hash = key.length;
  for (let index = 0; index < key.length; index++)
    hash = Math.imul(hash ^ key.charCodeAt(index), GOLDEN_RATIO);
  return scramble(hash);
}
