// Tells from a trace's first lines how it is laid out.

import { formatCount } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { InputError, isLongerThan } from '../input/text.js';
import type { Layout, Reader, Sample } from './layout.js';
import { accessLog } from './layouts/access-log.js';
import { otherTable, tableWithKeyHeader } from './layouts/delimited.js';
import { jsonLines } from './layouts/json-lines.js';
import { listWithHeader, plainList, wholeLines } from './layouts/key-list.js';
import { logfmt } from './layouts/logfmt.js';
import { memcachedWatch } from './layouts/memcached-watch.js';
import { recording } from './layouts/recording.js';
import { redisMonitor } from './layouts/redis-monitor.js';
import { twitter } from './layouts/twitter.js';

/** The first that knows the sample reads the file, so the more particular come first. */
const LOGS: Layout[] = [recording, redisMonitor, memcachedWatch, accessLog, jsonLines, logfmt];
const PLAIN_TEXT: Layout[] = [wholeLines, twitter, tableWithKeyHeader, listWithHeader, otherTable];

const MAX_PLAIN_LINE_BYTES = 64 * 1024;

export function detectLayout(sample: Sample): Reader {
  const { delimiter, keyColumn } = sample.options;
  // These flags say that it is delimited text, whatever else it looks like.
  const mayBeLog = delimiter === undefined && typeof keyColumn !== 'number';
  const log = mayBeLog ? firstReader(LOGS, sample) : undefined;
  if (log?.isFixed) refuseColumnFlags(sample, log);
  if (log) return log;
  refuseOtherText(sample);
  return firstReader(PLAIN_TEXT, sample) ?? plainList(sample);
}

function firstReader(layouts: readonly Layout[], sample: Sample): Reader | undefined {
  for (const layout of layouts) {
    const reader = layout(sample);
    if (reader) return reader;
  }
  return undefined;
}

function refuseColumnFlags({ name, options }: Sample, { description }: Reader): void {
  const { keyColumn, sizeColumn, opColumn, timeColumn, ttlColumn, ttlUnit } = options;
  if (!sizeColumn && (keyColumn ?? opColumn ?? timeColumn ?? ttlColumn ?? ttlUnit) === undefined) return;
  const [layout] = description.split(':');
  throw new UsageError(`There are no columns to choose in ${name}, which is ${layout}. It needs no flags.`);
}

function refuseOtherText({ name, lines, options }: Sample): void {
  const long = lines.find(({ text }) => isLongerThan(text, MAX_PLAIN_LINE_BYTES));
  if (long) {
    const problem = `is longer than the limit of ${formatCount(MAX_PLAIN_LINE_BYTES)} bytes`;
    throw InputError.atLine(name, long.number, problem);
  }
  const [first] = lines;
  if (first?.text.startsWith('```') && options.delimiter !== 'none') {
    throw InputError.atLine(
      name,
      first.number,
      'is a Markdown code fence, so remove it and the one that closes it',
    );
  }
}
