/** Milliseconds on CLOCK_MONOTONIC: the same in every process of the host, and deaf to the wall clock. */
export function hostClockMs(): number {
  const time = process.hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}
