import { setImmediate } from 'node:timers/promises';
import { figureOf, type Measured } from './figures.js';

/**
 * Takes each measurement once a round, one at a time, so that a change in the machine's load touches all alike.
 * A different one opens each round. Returns the results of each measurement, by round.
 */
export async function interleave<T>(rounds: number, measurements: (() => T | Promise<T>)[]): Promise<T[][]> {
  const series = measurements.map((measure) => ({ measure, results: [] as T[] }));
  for (let round = 0; round < rounds; round++) {
    const first = round % series.length;
    for (const { measure, results } of [...series.slice(first), ...series.slice(0, first)]) {
      results.push(await measure());
    }
    // Synchronous measurements would otherwise keep Ctrl-C waiting to the end.
    await setImmediate();
  }
  return series.map(({ results }) => results);
}

/** As `interleave`, and gives the median of each as a figure, labelled with its name. */
export async function measureInRounds(
  rounds: number,
  measurements: Record<string, () => number | Promise<number>>,
): Promise<[Measured, ...Measured[]]> {
  const results = await interleave(rounds, Object.values(measurements));
  const [first, ...others] = Object.keys(measurements).map((label, index) =>
    figureOf(label, results[index] ?? []),
  );
  if (!first) throw new Error('There is nothing to measure.');
  return [first, ...others];
}

/** Repeats `pass`, which does so many operations, for about `durationMs`. */
export async function nsPerOperation(
  operations: number,
  durationMs: number,
  pass: () => Promise<unknown>,
): Promise<number> {
  const startMs = performance.now();
  let done = 0;
  for (; performance.now() - startMs < durationMs; done += operations) await pass();
  return ((performance.now() - startMs) * 1e6) / done;
}
