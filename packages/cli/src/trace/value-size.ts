/** In bytes, both ends included. */
export interface SizeRange {
  min: number;
  max: number;
}

export const DEFAULT_VALUE_SIZE: SizeRange = { min: 100, max: 100 };

/** The size at `position`, any 32 bits, in the range. */
export function sizeWithin({ min, max }: SizeRange, position: number): number {
  return min + Math.floor(((position >>> 0) / 2 ** 32) * (max - min + 1));
}
