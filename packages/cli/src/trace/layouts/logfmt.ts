// Pairs such as `op=get key=user:1 msg="cache get"`, as Go's loggers and Heroku's router write.

import { holdsForMost, type Layout } from '../layout.js';
import { operationMentioned } from '../operation-names.js';
import { type Fields, hasKeyField, recordReader } from '../record-reader.js';

const PAIR = /(?:^|\s)([A-Za-z_][\w.-]*)=(?:"((?:[^"\\]|\\.)*)"|(\S*))/g;

export const logfmt: Layout = (sample) => {
  const { lines, options } = sample;
  const records = lines.flatMap((line) => parseLine(line.text) ?? []);
  // One pair alone could be a key, and so could a query that has some among its words.
  const isLog = holdsForMost(lines, ({ text }) => {
    const fields = parsePairs(text);
    if (!fields || !/\s/.test(text.trim())) return false;
    return hasKeyField(fields, options) || (fields.size > 1 && text.replace(PAIR, '').trim() === '');
  });
  return isLog ? recordReader(sample, records, { name: 'logfmt', parse: parseLine }) : undefined;
};

/** In `[info] cache set key=a`, the words outside the pairs are the message. */
function parseLine(line: string): Fields | undefined {
  const fields = parsePairs(line);
  const words = line.replace(PAIR, '').trim();
  if (!fields?.has('message') && operationMentioned(words) !== undefined) fields?.set('message', words);
  return fields;
}

export function parsePairs(line: string): Map<string, string> | undefined {
  const fields = new Map<string, string>() satisfies Fields;
  for (const [, name = '', quoted, plain = ''] of line.matchAll(PAIR)) {
    fields.set(name, quoted?.replace(/\\(["\\])/g, '$1') ?? plain);
  }
  return fields.size > 0 ? fields : undefined;
}
