// Why text is not JSON. V8 often names one character and no place, and never the habit behind it.

import { matchesOutsideStrings } from './json-tokens.js';

/** What other languages and documents allow. `describe` takes the text that matched, and " on line 3". */
const HABITS: { pattern: RegExp; describe: (found: string, place: string) => string }[] = [
  { pattern: /```/, describe: (_, place) => `a Markdown fence${place}` },
  { pattern: /\/[/*]|#/, describe: (_, place) => `a comment${place}` },
  { pattern: /['‘“]/, describe: (_, place) => `a string in other quotes than "these"${place}` },
  { pattern: /,\s*[\]}]/, describe: (_, place) => `a comma before a closing bracket${place}` },
  {
    pattern: /-?\b(?:NaN|Infinity|undefined|None|True|False)\b/,
    describe: (found, place) => `${found}${place}, which JSON lacks`,
  },
];
const ANY_HABIT = new RegExp(HABITS.map(({ pattern }) => pattern.source).join('|'));
const POSITION = /at position (\d+).*$/;

/** Continues "The input ...". `parserMessage` is what JSON.parse threw for `text`. */
export function describeJsonProblem(text: string, parserMessage: string): string {
  if (breaksOff(text, parserMessage)) return 'is not JSON: it breaks off before its end, as if cut short';
  const habit = describeHabit(text);
  if (habit) return `is not JSON: it has ${habit}`;
  const [place, position] = POSITION.exec(parserMessage) ?? [];
  const line = place && placeOf(text, Number(position)).trim();
  return `is not JSON (${line ? parserMessage.replace(place, line) : parserMessage})`;
}

function breaksOff(text: string, parserMessage: string): boolean {
  const position = Number(POSITION.exec(parserMessage)?.[1]);
  return position >= text.trimEnd().length || parserMessage.includes('end of JSON input');
}

function describeHabit(text: string): string | undefined {
  const [match] = matchesOutsideStrings(text, ANY_HABIT);
  // After an earlier fault, such as a lost quote, what seems outside a string may be inside one.
  if (!match || !isSoundSoFar(text.slice(0, match.index))) return undefined;
  const [found] = match;
  const place = placeOf(text, match.index + found.length);
  return HABITS.find(({ pattern }) => pattern.test(found))?.describe(found, place);
}

function isSoundSoFar(start: string): boolean {
  try {
    JSON.parse(start);
    return true;
  } catch (error) {
    return breaksOff(start, (error as Error).message);
  }
}

/** Nothing for text of one line, whose caller knows the line if there is one to know. */
function placeOf(text: string, position: number): string {
  return /[\r\n]/.test(text) ? ` on line ${text.slice(0, position).split(/\r\n?|\n/).length}` : '';
}
