// Keys and values are other people's text. Nothing in them may steer a terminal or forge a line.

const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const PRINTABLE_ASCII = /^[ -~]*$/;
const STEERING = /[\0-\x9f\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ud800-\udfff]/u;
const ASCII_LINES = /^[ -~\n]*$/;

/**
 * Unsafe are controls, line separators, marks that reorder text, halves of surrogate pairs, and the invisible,
 * joining or unassigned characters on whose width terminals disagree. Building the pattern reads Unicode's
 * tables, so callers pass ASCII by.
 */
function replaceUnsafe(text: string, escape: (character: string) => string): string {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\p{Emoji_Modifier}]/gu, escape);
}

/** As JSON spells it: two escapes for a character beyond U+FFFF. */
function escapeCodeUnits(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  if (code < 0x80) return SHORT_ESCAPES[character] ?? escapeByte(code);
  return code > 0xffff ? `\\u{${code.toString(16)}}` : escapeCodeUnits(character);
}

/** `\x1b`. */
export function escapeByte(byte: number): string {
  return `\\x${byte.toString(16).padStart(2, '0')}`;
}

/** One safe line. Escaping twice changes nothing more. */
export function escapeControls(text: string): string {
  return PRINTABLE_ASCII.test(text) ? text : replaceUnsafe(text, escapeCharacter);
}

/**
 * One line for a program to read. Only what could forge a line or steer a terminal further down the pipe is
 * escaped, so that a key with an emoji can be handed back as it is.
 */
export function escapeForPipe(text: string): string {
  if (PRINTABLE_ASCII.test(text)) return text;
  return replaceUnsafe(text, (found) => (STEERING.test(found) ? escapeCharacter(found) : found));
}

/** Safe text that keeps its line feeds and tabs. */
export function escapeBlock(text: string): string {
  if (ASCII_LINES.test(text)) return text;
  return replaceUnsafe(text, (found) => (found === '\n' || found === '\t' ? found : escapeCharacter(found)));
}

/** The same JSON value, with the unsafe characters that `JSON.stringify` lets through escaped too. */
export function escapeJson(json: string): string {
  if (ASCII_LINES.test(json)) return json;
  return replaceUnsafe(json, (found) => (found === '\n' ? found : escapeCodeUnits(found)));
}

/** A key or name for use inside a sentence. */
export function quote(text: string): string {
  const maxCharacters = 100;
  return `"${escapeControls(text.length > maxCharacters ? `${text.slice(0, maxCharacters)}…` : text)}"`;
}
