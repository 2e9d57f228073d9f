// Misuse is a TypeError or a RangeError that names the argument.

export function kindOf(value: unknown): string {
  return value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
}

export function checkString(value: unknown, name: string): asserts value is string {
  if (typeof value !== 'string') throw new TypeError(`${name} must be a string, not ${kindOf(value)}`);
}

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== 'function') throw new TypeError(`${name} must be a function, not ${kindOf(value)}`);
}

export function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value === 'boolean') return value;
  throw new TypeError(`${name} must be true or false, not ${kindOf(value)}`);
}

export function checkInteger(value: unknown, name: string, least: number, most: number): number {
  if (typeof value !== 'number') throw new TypeError(`${name} must be a number, not ${kindOf(value)}`);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be an integer from ${least} to ${most}, not ${value}`);
}

/** Quicker than `includes`, by enough to show in a fetch that hits. */
function isAmong(known: readonly string[], option: string): boolean {
  for (let index = 0; index < known.length; index++) if (known[index] === option) return true;
  return false;
}

/** Refuses what is not an object, and any property that is not `known`, as that is most likely misspelt. */
export function checkOptions(options: unknown, known: readonly string[], name = 'options'): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${name} must be an object such as { ${known[0]}: ... }, not ${kindOf(options)}`);
  }
  for (const option in options) {
    if (!isAmong(known, option)) {
      throw new TypeError(`There is no option '${option}' here; the options are ${known.join(', ')}`);
    }
  }
}

function checkMilliseconds(value: unknown, name: string): number {
  if (typeof value !== 'number')
    throw new TypeError(`${name} must be a number of milliseconds, not ${kindOf(value)}`);
  if (Number.isNaN(value)) throw new RangeError(`${name} must be a number of milliseconds, not NaN`);
  return value;
}

/** Whole milliseconds, or Infinity. */
export function checkDuration(value: unknown, name: string): number {
  const ms = checkMilliseconds(value, name);
  if (ms < 0) throw new RangeError(`${name} must not be negative, but is ${ms}`);
  return Math.ceil(ms);
}

/** In the engine's terms, where 0 alone never expires. Rounding therefore goes away from 0. */
export function checkTtl(value: unknown): number {
  const ms = checkMilliseconds(value, 'ttl');
  return ms === Infinity ? 0 : ms < 0 ? Math.floor(ms) : Math.ceil(ms);
}
