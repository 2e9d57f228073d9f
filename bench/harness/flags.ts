const BAD_USAGE = 2;

/** `what` names the flag or argument, for the error. */
export function parseCount(what: string, text: string): number {
  const count = Number(text);
  if (Number.isSafeInteger(count) && count >= 1) return count;
  throw new Error(`${what} takes a whole number from 1, not "${text}".`);
}

/** The choices that a list such as `a,b` names, in their own order. Without a list, all of them. */
export function parseChoices<T>(
  what: string,
  list: string | undefined,
  choices: Record<string, T>,
): [name: string, choice: T][] {
  const names = Object.keys(choices);
  const wanted = list?.split(',').map((name) => name.trim().toLowerCase()) ?? names;
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`${what} takes ${names.join(', ')}; not "${unknown}".`);
  return Object.entries(choices).filter(([name]) => wanted.includes(name));
}

/** If `parse` throws, prints its message and exits. */
export function parseOrExit<Options>(parse: () => Options): Options {
  try {
    return parse();
  } catch (error) {
    return exitWithUsage(error as Error);
  }
}

export function exitWithUsage({ message }: Error): never {
  console.error(`${message}\nSee npm run bench -- --help`);
  process.exit(BAD_USAGE);
}
