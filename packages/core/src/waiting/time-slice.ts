// Long work is done in steps, and lets the event loop run once this turn's slice is used up. All such work in
// a thread shares the slice, so several jobs at once hold the loop little longer than one.
import { setImmediate } from 'node:timers';

const SLICE_MS = 2;

let sliceEndsAt: number | undefined;

/** A slice begins with the first such question in a turn of the event loop. */
export function isSliceOver(): boolean {
  const now = performance.now();
  if (sliceEndsAt === undefined) {
    sliceEndsAt = now + SLICE_MS;
    setImmediate(() => (sliceEndsAt = undefined));
  }
  return now >= sliceEndsAt;
}

export function nextSlice(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
