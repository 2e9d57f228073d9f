// Keys and values are other people's text. Nothing in them may steer a terminal or forge a line.

/** Controls, line separators, marks that reorder text, and halves of surrogate pairs. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function asCodeUnit(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0);
  return SHORT_ESCAPES[character] ?? (code < 0x80 ? escapeByte(code) : asCodeUnit(character));
}

export function escapeByte(byte: number): string {
  return `\\x${byte.toString(16).padStart(2, '0')}`;
}

/** One safe line. Escaping twice changes nothing more. */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}

/** Safe text that keeps its line feeds and tabs. */
export function escapeBlock(text: string): string {
  return text.replace(UNSAFE, (found) => (found === '\n' || found === '\t' ? found : escapeCharacter(found)));
}

/** The same JSON value, with the unsafe characters that `JSON.stringify` lets through escaped too. */
export function escapeJson(json: string): string {
  return json.replace(UNSAFE, (found) => (found === '\n' ? found : asCodeUnit(found)));
}

/** A key or name for use inside a sentence. */
export function quote(text: string): string {
  const maxCharacters = 100;
  return `"${escapeControls(text.length > maxCharacters ? `${text.slice(0, maxCharacters)}…` : text)}"`;
}
