/**
 * Freezes a value through and through, if it holds nothing but primitives, arrays and plain objects. Freezing
 * does not protect a Buffer, a Date, a Map or a class's private state, so a value with any of those is left as
 * it is, and must not be shared.
 */
export function freezeIfPlain(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function';
  const objects = new Set<object>([value]);
  // A Set's iteration takes in what is added on the way.
  for (const object of objects) {
    const prototype: unknown = Object.getPrototypeOf(object);
    if (prototype !== Object.prototype && prototype !== Array.prototype && prototype !== null) return false;
    for (const child of Object.values(object) as unknown[]) {
      if (typeof child === 'function') return false;
      if (typeof child === 'object' && child !== null) objects.add(child);
    }
  }
  for (const object of objects) Object.freeze(object);
  return true;
}
