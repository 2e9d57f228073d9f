const BAD_USAGE = 2;

/** `what` names the flag or argument, for the error. */
export function parseCount(what: string, text: string): number {
  const count = Number(text);
  if (Number.isSafeInteger(count) && count >= 1) return count;
  throw new Error(`${what} takes a whole number from 1, not "${text}".`);
}

/** If `parse` throws, prints its message and exits. */
export function parseOrExit<Options>(parse: () => Options): Options {
  try {
    return parse();
  } catch (error) {
    console.error(`${(error as Error).message}\nSee npm run bench -- --help`);
    process.exit(BAD_USAGE);
  }
}
