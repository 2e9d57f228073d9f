// Pairs such as `op=get key=user:1 msg="cache get"`, as Go's loggers and Heroku's router write.

import { holdsForMost, type Layout } from '../layout.js';
import { type Fields, hasKeyField, recordReader } from '../record-reader.js';

const PAIR = /(?:^|\s)([A-Za-z_][\w.-]*)=(?:"((?:[^"\\]|\\.)*)"|(\S*))/g;

export const logfmt: Layout = (sample) => {
  const { lines, options } = sample;
  const records = lines.flatMap((line) => parsePairs(line.text) ?? []);
  // One pair alone could be a key, and so could a query that has some among its words.
  const isLog = holdsForMost(lines, ({ text }) => {
    const fields = parsePairs(text);
    if (!fields || !/\s/.test(text.trim())) return false;
    return hasKeyField(fields, options) || (fields.size > 1 && text.replace(PAIR, '').trim() === '');
  });
  return isLog ? recordReader(sample, records, { name: 'logfmt', parse: parsePairs }) : undefined;
};

export function parsePairs(line: string): Map<string, string> | undefined {
  const fields = new Map<string, string>() satisfies Fields;
  for (const [, name = '', quoted, plain = ''] of line.matchAll(PAIR)) {
    fields.set(name, quoted?.replace(/\\(["\\])/g, '$1') ?? plain);
  }
  return fields.size > 0 ? fields : undefined;
}
