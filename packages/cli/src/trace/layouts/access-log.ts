// Web servers' logs of requests. The key is the URL of each GET.

import { readSize } from '../cells.js';
import { addHttpRequest, REQUEST_LINE } from '../http.js';
import { holdsForMost, type Layout } from '../layout.js';
import type { Sink } from '../sink.js';
import { parseTime } from '../times.js';

const ANSWER = String.raw`(?<status>\d{3}|-) (?<bytes>\d+|-)(?:\s|$)`;

const FORMATS = [
  {
    // nginx, Apache and morgan. Apache's vhost_combined starts with the site and its port.
    name: 'an access log',
    line: String.raw`^(?:(?<site>[A-Za-z][\w.-]*):\d+ (?=\S+ \S+ \S+ \[))?[^"]*?(?:\[(?<time>[^\]]+)\] )?"(?<request>(?:[^"\\]|\\.)*)" ${ANSWER}`,
  },
  {
    name: "an AWS load balancer's log",
    line: String.raw`^(?:\w+ )?(?<time>\d{4}-\S+Z) (?:\S+ ){6}(?<status>\d{3}|-) \S+ \d+ (?<bytes>\d+) "(?<request>[^"]*)"`,
  },
  {
    name: "HAProxy's log",
    line: String.raw`^[^"]*? (?:[-+]?\d+/){4}\+?\d+ (?<status>\d{3}|-1) \+?(?<bytes>\d+) [^"]*"(?<request>[^"]*)"`,
  },
  {
    name: "morgan's short or tiny log",
    line: String.raw`^[^"]*?(?<request>\b[A-Z]+ /\S*(?: HTTP/[\d.]+)?) ${ANSWER}- \S+ ms$`,
  },
  {
    name: "morgan's dev log",
    line: String.raw`^[^"]*?(?<request>\b[A-Z]+ /\S*) (?<status>\d{3}|-) \S+ ms - (?<bytes>\d+|-)$`,
  },
].map(({ name, line }) => ({ name, pattern: new RegExp(line) }));

// eslint-disable-next-line no-control-regex -- the escape character starts a colour
const COLOUR = /\x1b\[\d+m/g;

export const accessLog: Layout = ({ lines, options }) => {
  const format = FORMATS.find(({ pattern }) =>
    holdsForMost(lines, ({ text }) => REQUEST_LINE.test(fieldsOf(text, pattern)?.['request'] ?? '')),
  );
  if (!format) return undefined;
  const { name, pattern } = format;
  const timeOf = (line: string): number | undefined => parseTime(fieldsOf(line, pattern)?.['time'] ?? '');
  const readsTimes = options.wantsTimes && lines.some(({ text }) => timeOf(text) !== undefined);

  const readLine = (line: string, sink: Sink): void => {
    const fields = fieldsOf(line, pattern);
    if (!fields) return line.trim() === '' ? undefined : sink.skipInDoubt('in another format');
    const { site = '', request = '', status = '', bytes = '', time = '' } = fields;
    const [, method, url] = REQUEST_LINE.exec(request) ?? [];
    if (method === undefined) return sink.skip('without a request');
    const timeSeconds = readsTimes ? parseTime(time) : undefined;
    addHttpRequest(method, status, { key: site + url, valueBytes: readSize(bytes, sink), timeSeconds }, sink);
  };
  return {
    description: `${name}: the key is the URL of each GET`,
    isFixed: true,
    sizes: 'the bytes of each whole response',
    columns: readsTimes ? ['valueBytes', 'timesSeconds'] : ['valueBytes'],
    read: (batch, sink) => sink.eachLine(batch, (line) => readLine(line, sink)),
  };
};

function fieldsOf(line: string, pattern: RegExp): Record<string, string | undefined> | undefined {
  return pattern.exec(line.replace(COLOUR, '').trim())?.groups;
}
