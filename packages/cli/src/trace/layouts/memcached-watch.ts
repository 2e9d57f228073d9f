// memcached's `watch fetchers mutations deletions`: `ts=1800000000.1 gid=1 type=item_get key=user%3A1 status=found size=500`.

import { unescape } from 'node:querystring';
import { readSize, readTtl } from '../cells.js';
import { holdsForMost, type Layout } from '../layout.js';
import { Operation, type Request } from '../requests.js';
import type { Sink } from '../sink.js';
import { parsePairs } from './logfmt.js';

const EVENT = /^\s*ts=\d+\.\d+ gid=\d+ /;
/** What telnet, nc and the server itself say before the first event. */
const GREETING = /^\s*(?:OK|watch\b.*|Trying .*|Connected to .*|Escape character .*|Connection .*)?\s*$/;

export const memcachedWatch: Layout = ({ lines }) => {
  const events = lines.filter(({ text }) => !GREETING.test(text));
  if (events.length === 0 || !holdsForMost(events, ({ text }) => EVENT.test(text))) return undefined;
  return {
    description: "memcached's watch: gets, stores and deletions",
    isFixed: true,
    sizes: events.some(({ text }) => text.includes(' size=')) ? '"size"' : undefined,
    columns: ['valueBytes', 'operations', 'timesSeconds', 'ttlsSeconds'],
    read: (batch, sink) => sink.eachLine(batch, (line) => readLine(line, sink)),
  };
};

function readLine(line: string, sink: Sink): void {
  if (GREETING.test(line)) return;
  const fields = EVENT.test(line) ? parsePairs(line) : undefined;
  if (!fields)
    return sink.skipInDoubt(/skipped/.test(line) ? 'where memcached dropped events' : 'in another format');
  const field = (name: string): string => fields.get(name) ?? '';
  const type = field('type');
  if (field('key') === '') return sink.skip(type || 'without a key');

  // The microseconds are not padded with zeros.
  const [seconds = 0, microseconds = 0] = field('ts').split('.').map(Number);
  const request: Request = { key: keyOf(field('key')), timeSeconds: seconds + microseconds / 1e6 };
  const valueBytes = readSize(field('size'), sink);
  if (type === 'item_get') {
    const found = field('status') === 'found';
    sink.add(
      found
        ? { ...request, operation: Operation.hit, valueBytes }
        : { ...request, operation: Operation.miss },
    );
  } else if (type === 'item_store') {
    if (field('status') !== 'stored') return sink.skip('with a store that failed');
    // The condition of an add, a replace or a cas has held.
    const operation = /^(?:ap|pre)pend$/.test(field('cmd')) ? Operation.append : Operation.set;
    sink.add({ ...request, operation, valueBytes, ttlSeconds: readTtl(field('ttl'), 1, sink) });
  } else if (type === 'deleted') sink.add({ ...request, operation: Operation.delete });
  else sink.skip(type);
}

/** Keys that are not UTF-8 stay encoded, and so apart. */
function keyOf(encoded: string): string {
  const key = unescape(encoded);
  return /[\n\ufffd]/.test(key) ? encoded : key;
}
