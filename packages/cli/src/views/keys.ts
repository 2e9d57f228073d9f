// The lines that `keys` prints, made one at a time.

import type { EntryInfo, ShmCache } from '@shmcache/core';
import {
  escapeControls,
  escapeForPipe,
  escapeJson,
  formatBytes,
  formatCount,
  formatDuration,
  formatTags,
} from '@shmcache/tui/format';
import { jsonArrayLines } from '../output/batches.js';
import { Progress } from '../output/progress.js';

export const KEY_ORDERS = ['size', 'heat', 'ttl'] as const;

export interface ListingOptions {
  prefix?: string | undefined;
  sort?: (typeof KEY_ORDERS)[number] | undefined;
  limit?: number | undefined;
  long: boolean;
  json: boolean;
}

type Row = EntryInfo & { key: string };

/** Lowest first. */
const RANKS = {
  size: (row: Row): number => -row.bytes,
  heat: (row: Row): number => -row.heat,
  ttl: (row: Row): number => row.expiresAt ?? Number.MAX_VALUE,
};
const MIN_ROWS_PER_SORT = 4096;

export function keyLines(cache: ShmCache, options: ListingOptions): Iterable<string> {
  const { prefix, sort, limit = Infinity, long, json } = options;
  const keys = cache.keys({ prefix });
  const rows = (): Iterable<Row> =>
    sort ? lowest(describe(cache, keys), RANKS[sort], limit) : take(describe(cache, keys), limit);
  if (long) return json ? jsonArrayLines(map(rows(), toJson)) : tableLines(rows());

  const names = sort ? map(rows(), (row) => row.key) : take(keys, limit);
  return json
    ? jsonArrayLines(map(names, toJson))
    : map(names, process.stdout.isTTY ? escapeControls : escapeForPipe);
}

function toJson(data: unknown): string {
  return escapeJson(JSON.stringify(data));
}

/** A key that has gone since it was listed is left out. */
function* describe(cache: ShmCache, keys: Iterable<string>): Iterable<Row> {
  for (const key of keys) {
    const info = cache.info(key);
    if (info) yield { key, ...info };
  }
}

/** Holds about twice `limit` rows at most. */
function lowest(rows: Iterable<Row>, rank: (row: Row) => number, limit: number): Row[] {
  const best = (candidates: Row[]): Row[] =>
    candidates.sort((a, b) => rank(a) - rank(b) || (a.key < b.key ? -1 : 1)).slice(0, limit);
  const progress = new Progress();
  let kept: Row[] = [];
  let seen = 0;
  for (const row of rows) {
    if (kept.push(row) >= limit + Math.max(limit, MIN_ROWS_PER_SORT)) kept = best(kept);
    if (++seen % MIN_ROWS_PER_SORT === 0) progress.update(() => `Read ${formatCount(seen)} keys`);
  }
  progress.done();
  return best(kept);
}

/** The widths are fixed and the key comes last, so the table lines up without being held in memory. */
function* tableLines(rows: Iterable<Row>): Iterable<string> {
  const line = (type: string, size: string, ttl: string, heat: string, key: string): string =>
    [type.padEnd(10), size.padStart(10), ttl.padStart(9), heat.padStart(4), key].join('  ');
  yield line('TYPE', 'SIZE', 'TTL', 'HEAT', 'KEY');
  for (const { type, bytes, ttl, heat, key, tags } of rows) {
    yield line(
      type,
      formatBytes(bytes),
      formatDuration(ttl),
      String(heat),
      escapeControls(key) + (tags ? `  (tags: ${formatTags(tags)})` : ''),
    );
  }
}

function* map<T, U>(items: Iterable<T>, change: (item: T) => U): Iterable<U> {
  for (const item of items) yield change(item);
}

function* take<T>(items: Iterable<T>, limit: number): Iterable<T> {
  if (limit === 0) return;
  let taken = 0;
  for (const item of items) {
    yield item;
    if (++taken === limit) return;
  }
}
