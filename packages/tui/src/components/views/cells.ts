// The pieces that several views show alike.
import type { ChunkReport, Holder } from '@shmcache/core';
import { formatHolder, NONE } from '../../format/index.js';
import { count, duration } from '../../format/narrow.js';
import type { Finding } from '../../sample/snapshot.js';
import { clip, faint, type Line, line, type Span, span, type Style, widthOf } from '../draw/line.js';

export const SPACE_LEGEND = line(
  span('█', 'main'),
  faint(' live '),
  span('▒', 'dead'),
  faint(' dead · free'),
);

const STATE_STYLES: Record<ChunkReport['state'], Style> = {
  live: 'good',
  expired: 'warning',
  stale: 'warning',
  loading: 'accent',
  dead: 'dead',
};

export const stateOf = (chunk: ChunkReport): Span => span(chunk.state, STATE_STYLES[chunk.state]);

export function keyOf(key: string): Span {
  return key === '' ? faint('(empty key)') : span(key);
}

export function ttlOf(chunk: ChunkReport): string {
  if (chunk.state === 'expired' || chunk.state === 'stale') return chunk.state;
  return duration(chunk.ttl);
}

export function heatOf({ heat }: ChunkReport): Line {
  return line(span('●'.repeat(Math.min(heat, 3)), 'warning'), faint('·'.repeat(Math.max(0, 3 - heat))));
}

/** A count that should be 0. */
export const alarming = (amount: number): Span => span(count(amount), amount > 0 ? 'warning' : 'strong');

export const pidOf = (holder: Holder): string => formatHolder(holder, 'narrow');

/** A title that is too long loses the name of its launcher first, and keeps the number at its end. */
export function titleOf(title: string, width: number, style: Style = 'plain'): Line {
  if (widthOf(title) <= width) return [span(title, style)];
  const name = title.replace(/^(node|bun|deno|shmcache) (?=.)/, '');
  const number = /\d{1,4}$/.exec(name)?.[0] ?? '';
  const start = span(name.slice(0, name.length - number.length), style);
  return line(clip(start, width - number.length), span(number, style));
}

export function holderOf(holder: Holder | undefined, width: number): Line {
  if (holder === undefined) return line(NONE);
  const pid = line(pidOf(holder), holder.alive ? '' : span(' dead', 'bad'), ' ');
  return line(pid, titleOf(holder.title, width - widthOf(pid), 'faint'));
}

export function waitersOf(waiters: Holder[]): Line {
  if (waiters.length === 0) return line(faint(NONE));
  return line(span(`${waiters.length}: `, 'warning'), waiters.map(pidOf).join(' '));
}

const LEVELS: Record<Finding['level'], Span> = {
  ok: span('Healthy:', 'good'),
  note: span('Note:', 'accent'),
  warning: span('Warning:', 'warning'),
  problem: span('PROBLEM:', 'bad'),
};

export function verdictOf({ level, summary }: Finding): Line {
  return line(
    LEVELS[level],
    ' ',
    span(summary, level === 'ok' || level === 'note' ? 'plain' : LEVELS[level].style),
  );
}
