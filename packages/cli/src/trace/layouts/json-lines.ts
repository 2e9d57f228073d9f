// A JSON object a line, as pino, winston, bunyan and Caddy write.

import { InputError } from '../../input/text.js';
import { holdsForMost, type Layout } from '../layout.js';
import { type Fields, hasKeyField, recordReader } from '../record-reader.js';

/** pm2 and Docker Compose put a time or a name first. A quote or a tab there would mean a table's last column. */
const OBJECT = /^(?:[^{"\t]* )?\s*(\{.*\})\s*$/s;
const MAX_DEPTH = 6;

export const jsonLines: Layout = (sample) => {
  const { name, lines, options } = sample;
  const [first, second] = lines;
  if (first && /^(?:\[\s*[{"]|[[{]\n\s*[{"])/.test(`${first.text.trim()}\n${second?.text ?? ''}`)) {
    const filter = first.text.trim().startsWith('[') ? "jq -c '.[]'" : 'jq -c .';
    const problem = `starts JSON that is not one record a line, so pipe it through \`${filter}\``;
    if (!isJsonList(first.text) || !second) throw InputError.atLine(name, first.number, problem);
  }
  const records = lines.flatMap((line) => parse(line.text) ?? []);
  // Stack traces and banners may outnumber the records.
  const isLog = records.some((fields) => hasKeyField(fields, options)) && records.length * 10 >= lines.length;
  const isBare = (text: string): boolean => text.trimStart().startsWith('{') && parse(text) !== undefined;
  if (!isLog && !holdsForMost(lines, (line) => isBare(line.text))) return undefined;
  return recordReader(sample, records, { name: 'JSON Lines', parse });
};

/** A key may be one, such as `["user",17]`. */
function isJsonList(text: string): boolean {
  return Array.isArray(parseJson(text));
}

function parse(line: string): Fields | undefined {
  const record = parseJson(OBJECT.exec(line)?.[1]);
  if (!isObject(record)) return undefined;
  // Docker's json-file driver wraps each line of a container's output.
  const { log, stream } = record;
  const inner = typeof log === 'string' && stream !== undefined ? parse(log) : undefined;
  return inner ?? flatten(record, '', new Map(), MAX_DEPTH);
}

function flatten(record: Record<string, unknown>, prefix: string, fields: Fields, depth: number): Fields {
  for (const [name, value] of Object.entries(record)) {
    // An object that is called the key is one key, whole.
    if (isObject(value) && depth > 0 && name !== 'key')
      flatten(value, `${prefix}${name}.`, fields, depth - 1);
    else fields.set(prefix + name, value);
  }
  return fields;
}

function parseJson(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
