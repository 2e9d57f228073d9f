// Rectangles of text: each function returns exactly the size that it was asked for.
import { clip, faint, fit, type Line, line, repeat, span, type Text, widthOf, wrap } from './line.js';

export interface Size {
  width: number;
  height: number;
}

export const clamp = (value: number, low: number, high: number): number =>
  Math.max(low, Math.min(high, value));

export function block(lines: Text[], { width, height }: Size): Line[] {
  return Array.from({ length: height }, (_, row) => fit(lines[row] ?? '', width));
}

/** Blocks of one height, side by side. */
export function beside(...blocks: Line[][]): Line[] {
  return (blocks[0] ?? []).map((_, row) => ([] as Line).concat(...blocks.map((lines) => lines[row] ?? [])));
}

/** A remark in the middle of an otherwise empty area. */
export function placeholder(message: string, size: Size): Line[] {
  const lines = wrap(message, size.width, 'faint').map((text) => fit(text, size.width, 'centre'));
  const above = Math.max(0, Math.floor((size.height - lines.length) / 2));
  return block([...Array<Text>(above).fill(''), ...lines], size);
}

export interface Heading {
  title: Text;
  /** At the right of the top border, where it fits. */
  note?: Text | undefined;
  /** In the bottom border. */
  footer?: Text | undefined;
}

function border(corners: string, left: Text, right: Text, width: number): Line {
  const padded = (text: Text): Line => (widthOf(text) === 0 ? [] : line(' ', clip(text, width - 6), ' '));
  const start = padded(left);
  const end = widthOf(start) + widthOf(right) + 6 <= width ? padded(right) : [];
  const rule = repeat('─', width - 4 - widthOf(start) - widthOf(end), 'faint');
  return line(faint(`${corners.charAt(0)}─`), start, rule, end, faint(`─${corners.charAt(1)}`));
}

const LEFT_EDGE = faint('│ ');
const RIGHT_EDGE = faint(' │');

/** A bordered box. `content` is told how much room there is inside. */
export function panel(heading: Heading, size: Size, content: (inner: Size) => Text[]): Line[] {
  const inner = { width: size.width - 4, height: size.height - 2 };
  if (inner.height < 1) return block([], size);
  const title = typeof heading.title === 'string' ? span(heading.title, 'title') : heading.title;
  const note = typeof heading.note === 'string' ? faint(heading.note) : heading.note;
  const footer = typeof heading.footer === 'string' ? faint(heading.footer) : heading.footer;
  return [
    border('╭╮', title, note ?? '', size.width),
    ...block(content(inner), inner).map((row) => [LEFT_EDGE, ...row, RIGHT_EDGE]),
    border('╰╯', footer ?? '', '', size.width),
  ];
}

/** The first row to show so that `cursor` stays near the middle. */
export function scrollTop(cursor: number, rows: number, visible: number): number {
  return clamp(cursor - Math.floor(visible / 2), 0, rows - visible);
}

/** `label value`, for one figure. */
export function labelled(label: string, value: Text): Line {
  return line(faint(`${label} `), typeof value === 'string' ? span(value, 'strong') : value);
}
