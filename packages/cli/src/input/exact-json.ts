// JSON.parse silently rounds a long integer and takes 1e999 for Infinity. Here both are errors.

import { describeJsonProblem } from './json-problem.js';
import { matchesOutsideStrings } from './json-tokens.js';

const MAY_BE_INEXACT = /\d{16}|\d[eE]\+?\d{3}/;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/;
const INTEGER = /^-?\d+$/;

/** The message of the SyntaxError that it throws continues "The input ...". */
export function parseExactJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new SyntaxError(describeJsonProblem(text, (cause as Error).message), { cause });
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

/** Fractions are expected to round. An integer must be held exactly, or be what JavaScript prints for one. */
export function isExactNumber(literal: string): boolean {
  const number = Number(literal);
  if (!Number.isFinite(number)) return false;
  return !INTEGER.test(literal) || String(number) === literal || BigInt(number) === BigInt(literal);
}

function findInexactNumber(json: string): string | undefined {
  for (const [literal] of matchesOutsideStrings(json, NUMBER)) if (!isExactNumber(literal)) return literal;
  return undefined;
}
