/** Each match of `pattern` that lies outside the strings of `json`, which need not be valid. */
export function* matchesOutsideStrings(json: string, pattern: RegExp): Generator<RegExpExecArray, void> {
  const tokens = new RegExp(`"|${pattern.source}`, 'g');
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    if (token[0] === '"') tokens.lastIndex = endOfString(json, tokens.lastIndex);
    else yield token;
  }
}

function endOfString(json: string, start: number): number {
  let index = start;
  while (index < json.length && json[index] !== '"') index += json[index] === '\\' ? 2 : 1;
  return index + 1;
}
