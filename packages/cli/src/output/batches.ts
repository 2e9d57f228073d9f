/** Large enough to make each write worth its system call, small enough to keep the process responsive. */
const BATCH_CHARACTERS = 64 * 1024;

/** Joins lines, each followed by `ending`, into fewer and longer strings. */
export function* inBatches(lines: Iterable<string>, ending = '\n'): Generator<string, void> {
  let batch = '';
  for (const line of lines) {
    batch += line + ending;
    if (batch.length < BATCH_CHARACTERS) continue;
    yield batch;
    batch = '';
  }
  if (batch !== '') yield batch;
}

/** One JSON array with an item a line, so that it need never be whole in memory. */
export function* jsonArrayLines(items: Iterable<string>): Generator<string, void> {
  let held: string | undefined;
  for (const item of items) {
    yield held === undefined ? '[' : `  ${held},`;
    held = item;
  }
  yield held === undefined ? '[]' : `  ${held}\n]`;
}
