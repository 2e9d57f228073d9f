// JSON.parse silently rounds a long integer and takes 1e999 for Infinity. Here both are errors.

const MAY_BE_INEXACT = /\d{16}|\d[eE]\+?\d{3}/;
const STRING_OR_NUMBER = /"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
const INTEGER = /^-?\d+$/;

/** The message of the SyntaxError that it throws continues "The input ...". */
export function parseExactJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new SyntaxError(explain((cause as Error).message, text), { cause });
  }
  const inexact = MAY_BE_INEXACT.test(text) ? findInexactNumber(text) : undefined;
  if (inexact !== undefined) {
    const shown = inexact.length > 40 ? `${inexact.slice(0, 40)}…` : inexact;
    throw new SyntaxError(
      `holds ${shown}, which a JavaScript number cannot keep exactly, so put it in quotes`,
    );
  }
  return value;
}

function explain(parserMessage: string, text: string): string {
  const [place, position] = /at position (\d+).*$/.exec(parserMessage) ?? [];
  const isCut = Number(position) >= text.trimEnd().length || parserMessage.includes('end of JSON input');
  if (isCut) return 'is not JSON: it breaks off before its end, as if cut short';
  if (place === undefined || !text.includes('\n')) return `is not JSON (${parserMessage})`;
  const line = text.slice(0, Number(position)).split('\n').length;
  return `is not JSON (${parserMessage.replace(place, `on line ${line}`)})`;
}

/** Fractions are expected to round. An integer must be held exactly, or be what JavaScript prints for one. */
export function isExactNumber(literal: string): boolean {
  const number = Number(literal);
  if (!Number.isFinite(number)) return false;
  return !INTEGER.test(literal) || String(number) === literal || BigInt(number) === BigInt(literal);
}

function findInexactNumber(json: string): string | undefined {
  const tokens = new RegExp(STRING_OR_NUMBER);
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    if (token[0] === '"') tokens.lastIndex = endOfString(json, tokens.lastIndex);
    else if (!isExactNumber(token[0])) return token[0];
  }
  return undefined;
}

function endOfString(json: string, start: number): number {
  let index = start;
  while (json[index] !== '"') index += json[index] === '\\' ? 2 : 1;
  return index + 1;
}
