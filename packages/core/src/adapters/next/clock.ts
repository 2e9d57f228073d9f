/** Next.js's own clock, in milliseconds since 1970. Not `Date.now()`, which makes it abort a prerender. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}
