import type { ChunkReport } from '@shmcache/core';
import { formatCount, formatLockName, formatOffset } from '../../format/index.js';
import { bytes, duration } from '../../format/narrow.js';
import type { EntryDetail } from '../../sample/detail.js';
import { faint, fit, type Line, line, span, type Text, wrap } from '../draw/line.js';
import { heatOf, stateOf, ttlOf } from './cells.js';
import { textPage } from './text-page.js';

const LABEL_WIDTH = 9;
/** A key can be 4,096 bytes long; the details must still be within reach. */
const MAX_KEY_LINES = 6;

const row = (label: string, ...value: Text[]): Line => line(fit(faint(label), LABEL_WIDTH), ...value);

function expiryOf(chunk: ChunkReport): string {
  if (chunk.state !== 'live') return chunk.state === 'loading' ? 'being fetched' : ttlOf(chunk);
  return chunk.ttl === undefined ? 'never' : `in ${duration(chunk.ttl)}`;
}

function factsOf({ chunk, bucket, stripe, hash }: EntryDetail): Line[] {
  const place = row(
    'bucket',
    String(bucket),
    faint(`  hash ${hash}, ${formatLockName({ kind: 'bucket', index: stripe })}`),
  );
  if (chunk === undefined) return [row('state', span('absent', 'warning')), place];
  const size =
    chunk.bytes < 1000 ? bytes(chunk.bytes) : `${bytes(chunk.bytes)} (${formatCount(chunk.bytes)} bytes)`;
  return [
    row('state', stateOf(chunk)),
    row('value', `${chunk.type ?? 'none'}, ${size}`),
    row('expires', expiryOf(chunk)),
    row('heat', heatOf(chunk), faint(`  ${chunk.heat} of 3 recent uses`)),
    row(
      'zone',
      String(chunk.zone),
      faint(`  a chunk of ${bytes(chunk.allocatedBytes)} at ${formatOffset(chunk.offset)}`),
    ),
    place,
  ];
}

function previewLines({ chunk, preview, unreadable }: EntryDetail, width: number): Text[] {
  if (chunk === undefined) return [];
  const lines =
    unreadable === undefined
      ? preview.flatMap((text) => wrap(text, width))
      : wrap(unreadable, width, 'warning');
  return ['', span('Preview', 'title'), ...lines];
}

export const entryDetail = textPage(({ detail: { entry } }, width) => {
  if (entry === undefined) return { title: 'Entry', lines: [faint('This entry cannot be read now.')] };
  const wrapped = wrap(entry.key, width - LABEL_WIDTH, 'strong');
  const key =
    wrapped.length > MAX_KEY_LINES
      ? wrapped.toSpliced(MAX_KEY_LINES - 2, wrapped.length - MAX_KEY_LINES + 1, [faint('…')])
      : wrapped;
  return {
    title: 'Entry',
    lines: [
      ...key.map((text, index) => row(index === 0 ? 'key' : '', text)),
      ...factsOf(entry),
      ...previewLines(entry, width),
    ],
  };
});
