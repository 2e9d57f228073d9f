// Compares a release's listing of its public surface (see test/compatibility) with today's.
//
// A listing is read as a set of offers. Each is one thing that a user may rely on, with the path that leads
// to it, such as `shmcache > export interface Stats > entries: > number`. Every offer of the release must
// still be made. So order and additions do not matter, and a line that has moved to another declaration is
// missed.

export type ListingName = keyof typeof READERS;

const READERS = {
  'library.txt': libraryOffers,
  'commands.txt': commandOffers,
  'json-fields.txt': fieldOffers,
};

export const LISTING_NAMES = Object.keys(READERS) as ListingName[];

export function offersOf(name: ListingName, listing: string): Set<string> {
  const lines = listing.split('\n').filter((line) => line !== '');
  return new Set([...READERS[name](lines)].map((path) => path.join(' > ')));
}

/** What `released` offers and `today` does not. */
export function withdrawnOffers(name: ListingName, released: string, today: string): string[] {
  const kept = offersOf(name, today);
  return [...offersOf(name, released)].filter((offer) => !kept.has(offer));
}

/** Declarations as TypeScript prints them, under a comment that names their module. */
function* libraryOffers(lines: string[]): Generator<string[]> {
  let path: string[] = [];
  for (const line of lines) {
    const text = line.trim();
    const depth = 1 + line.search(/\S/) / 4;
    if (text.startsWith('// ')) {
      path = [text.slice(3)];
    } else if (/^[}\]]/.test(text)) {
      // The end of a nested type, such as `}[];`, belongs to the line that began it.
      yield [...path.slice(0, depth + 1), text];
    } else {
      const [head, members] = splitDeclaration(text);
      path = [...path.slice(0, depth), head];
      yield path;
      for (const member of members) yield [...path, member];
    }
  }
}

/** Takes apart what may grow without a break: a type's bases, and a union of plain names and literals. */
function splitDeclaration(text: string): [head: string, members: string[]] {
  const block = /^(export .*?(?:interface|class) \w+(?:<.*?>)?)(?: (.*))? \{$/.exec(text);
  if (block) return [block[1], basesOf(block[2] ?? '')];
  const union = /^(export type \w+ =|(?:readonly )?\w+\??:) ([^(<{]*);$/.exec(text);
  return union ? [union[1], union[2].split(' | ')] : [text, []];
}

function basesOf(clauses: string): string[] {
  return [...clauses.matchAll(/(extends|implements) (.*?)(?= implements |$)/g)].flatMap(
    ([, keyword, bases]) => bases.split(/, (?![^<]*>)/).map((base) => `${keyword} ${base}`),
  );
}

/** `name required [optional]`, and under it `--flag`, with its `-f` and its `VALUE` or `a|b` if it has them. */
function* commandOffers(lines: string[]): Generator<string[]> {
  let command = '';
  for (const line of lines) {
    const [name, ...words] = line.trim().split(' ');
    if (line.startsWith(' ')) {
      const short = words[0]?.startsWith('-') ? words.shift() : undefined;
      if (short) yield [command, name, short];
      for (const value of words[0]?.split('|') ?? ['no value']) yield [command, name, value];
    } else {
      command = name;
      const required = words.filter((word) => !word.startsWith('[')).length;
      const names = words.map((word) => word.replace(/[[\]]/g, ''));
      // Each way to call it, so that an argument may become optional but not required.
      for (let count = required; count <= names.length; count++) yield [command, ...names.slice(0, count)];
    }
  }
}

/** A command line, and under it the fields that it prints. */
function* fieldOffers(lines: string[]): Generator<string[]> {
  let command = '';
  for (const line of lines) {
    if (line.startsWith(' ')) yield [command, line.trim()];
    else yield [(command = line)];
  }
}
