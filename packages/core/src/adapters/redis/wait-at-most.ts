/** Waits for `work`, which goes on if it takes longer. Resolves to whether it ended in time, or rejects with it. */
export function waitAtMost(limitMs: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, limitMs, false);
    void work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}
