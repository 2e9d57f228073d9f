import { clamp, type Size } from './size.js';
import { type Line, repeat, span, type Style } from './line.js';

const EIGHTHS = ' ▁▂▃▄▅▆▇█';

/** Bars from zero to the peak in view, the newest at the right. Only zero is drawn as `_`. */
export function sparkline(values: readonly number[], { width, height }: Size, style: Style): Line[] {
  const shown = width > 0 ? values.slice(-width) : [];
  const peak = Math.max(...shown);
  // The top eighth stays empty, to part a chart from the one above it.
  const levels = shown.map((value) => (value > 0 ? Math.ceil((value / peak) * (height * 8 - 1)) : 0));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * 8;
    const ground = floor === 0 ? '_' : ' ';
    return [
      repeat(ground, width - shown.length, 'faint'),
      ...levels.map((level) =>
        level === 0 ? span(ground, 'faint') : span(EIGHTHS.charAt(clamp(level - floor, 0, 8)), style),
      ),
    ];
  });
}

/** A share of `width` cells. What is above zero shows. */
export function bar(share: number, width: number, style: Style): Line {
  const filled = share > 0 ? clamp(Math.round(share * width), 1, width) : 0;
  return [repeat('■', filled, style)];
}

export interface Space {
  liveBytes: number;
  deadBytes: number;
  freeBytes: number;
}

export const totalBytes = (space: Space): number => space.liveBytes + space.deadBytes + space.freeBytes;

/** Live, dead and free space, each with a glyph of its own. */
export function spaceBar(space: Space, width: number, liveStyle: Style): Line {
  const cells = (bytes: number): number =>
    clamp(Math.round((bytes / (totalBytes(space) || 1)) * width), 0, width);
  const live = cells(space.liveBytes);
  const used = cells(space.liveBytes + space.deadBytes);
  return [repeat('▇', live, liveStyle), repeat('▒', used - live, 'dead'), repeat('·', width - used, 'faint')];
}
