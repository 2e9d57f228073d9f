/** Fills a segment of the policy `none` with keys under `filler:`, until it has no room for the smallest entry. */
export function fillUntilFull(cache) {
  let count = 0;
  for (const value of ['x'.repeat(1000), '']) {
    try {
      for (;;) cache.set(`filler:${count++}`, value);
    } catch (error) {
      if (error.code !== 'FULL') throw error;
    }
  }
}
