import { vi } from 'vitest';

/** A loader that the test finishes, with `resolve` or `reject`. */
export function gate() {
  const gate = {};
  const promise = new Promise((resolve, reject) => Object.assign(gate, { resolve, reject }));
  const loader = vi.fn(() => promise);
  return Object.assign(gate, { loader, signal: () => loader.mock.lastCall[1].signal });
}

export const never = () => new Promise(() => {});

/** How each promise has settled: its value, or its error's code or message. */
export async function outcomesOf(promises) {
  const results = await Promise.allSettled(promises);
  return results.map(({ status, value, reason }) =>
    status === 'fulfilled' ? value : typeof reason.code === 'string' ? reason.code : reason.message,
  );
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** What `work` resolves to, and how many turns the event loop took meanwhile. */
export async function turnsDuring(work) {
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  try {
    return [await work(), turns];
  } finally {
    clearImmediate(next);
  }
}
