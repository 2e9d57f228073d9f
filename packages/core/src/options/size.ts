import type { Size } from '../types.js';

const PREFIXES = ['', 'k', 'm', 'g', 't'];
const SIZE = /^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgt])i?b?|b|bytes?)?$/;

/**
 * Returns the bytes that a size stands for: a number, or text such as `'64mb'`, `'512Mi'` or `'1.5 GiB'`. Every
 * unit is a power of 1024.
 * @param name What an error calls the argument. Default: `'size'`.
 * @throws `RangeError` for text that is no size, or a number that is negative or not whole.
 */
export function parseSize(size: Size, name = 'size'): number {
  if (typeof size === 'number') {
    if (Number.isSafeInteger(size) && size >= 0) return size;
    throw new RangeError(`${name} must be a whole number of bytes, not ${size}`);
  }
  if (typeof size !== 'string')
    throw new TypeError(`${name} must be a number of bytes or text such as '64MiB'`);
  const [, amount, prefix = ''] = SIZE.exec(size.trim().toLowerCase()) ?? [];
  if (amount === undefined) {
    throw new RangeError(`${name} must be a size such as '64MiB' or '1.5GB', not ${JSON.stringify(size)}`);
  }
  return Math.floor(Number(amount) * 1024 ** PREFIXES.indexOf(prefix));
}
