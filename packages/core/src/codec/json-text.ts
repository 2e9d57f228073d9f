// Pieces of JSON text, the same as JSON.stringify writes, without the cost of calling it for each.

// eslint-disable-next-line no-control-regex -- JSON escapes exactly these
const MAY_NEED_ESCAPING = /["\\\x00-\x1f\ud800-\udfff]/;

const MAX_CACHED_KEYS = 1024;
const MAX_CACHED_KEY_LENGTH = 64;
/** An object with more keys is a dictionary, whose keys are data and would only flush the cache. */
const MAX_CACHED_POSITION = 48;

/** An application uses the same few keys over and over. */
const memberPrefixes = new Map<string, readonly [first: string, later: string]>();

export function quote(text: string): string {
  return MAY_NEED_ESCAPING.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** Each of `texts`, of which there is at least one, with `separator` between them. */
export function quoteAll(texts: string[], separator: string): string {
  if (MAY_NEED_ESCAPING.test(texts.join(''))) return texts.map(quote).join(separator);
  return `"${texts.join(`"${separator}"`)}"`;
}

/** What stands before a property's value: `{"key":` for an object's first, else `,"key":`. */
export function memberPrefix(key: string, position: number): string {
  if (position >= MAX_CACHED_POSITION) return `,${quote(key)}:`;
  let prefixes = memberPrefixes.get(key);
  if (prefixes === undefined) {
    const quoted = quote(key);
    // Joining gives flat strings, which every later use copies faster than the tree that `+` builds.
    prefixes = [['{', quoted, ':'].join(''), [',', quoted, ':'].join('')];
    if (memberPrefixes.size === MAX_CACHED_KEYS) memberPrefixes.clear();
    if (key.length <= MAX_CACHED_KEY_LENGTH) memberPrefixes.set(key, prefixes);
  }
  return position === 0 ? prefixes[0] : prefixes[1];
}

/** Whether JSON keeps each item exactly, with nothing inside it to look at. */
export function areJsonScalars(items: unknown[]): boolean {
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item === 'number') {
      if (!Number.isFinite(item) || Object.is(item, -0)) return false;
    } else if (typeof item !== 'string' && typeof item !== 'boolean' && item !== null) {
      return false;
    }
  }
  return true;
}
