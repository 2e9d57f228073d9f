// Styled text of known width. All that reaches the screen passes through `span`, which escapes it.
import stringWidth from 'string-width';
import { escapeControls } from '../../format/index.js';

export type Style =
  | 'plain'
  | 'strong'
  | 'faint'
  | 'title'
  | 'selected'
  | 'good'
  | 'warning'
  | 'bad'
  | 'accent'
  | 'probation'
  | 'probationAlternate'
  | 'main'
  | 'mainAlternate'
  | 'dead';

export interface Span {
  readonly text: string;
  readonly style: Style;
  /** In terminal cells. */
  readonly width: number;
}

export type Line = readonly Span[];
export type Text = string | Span | Line;
export type Alignment = 'left' | 'right' | 'centre';

/** ASCII and the monitor's own drawing characters: one cell each, so they need no measuring. */
const NARROW = /^[ -~·×…←-↓─-▟■▸▼●]*$/;
const graphemes = new Intl.Segmenter();

export function span(text: string, style: Style = 'plain'): Span {
  if (NARROW.test(text)) return { text, style, width: text.length };
  // An accent with no letter before it would take a cell in Ink's count, and none on the terminal.
  const printable = escapeControls(text).replace(/^\p{M}/u, '◌$&');
  return { text: printable, style, width: stringWidth(printable) };
}

export const faint = (text: string): Span => span(text, 'faint');
export const strong = (text: string): Span => span(text, 'strong');

export function line(...parts: Text[]): Line {
  return ([] as Line).concat(...parts.map((part) => (typeof part === 'string' ? span(part) : part)));
}

export function widthOf(text: Text): number {
  return line(text).reduce((sum, part) => sum + part.width, 0);
}

export function repeat(glyph: string, count: number, style: Style = 'plain'): Span {
  const width = Math.max(0, count);
  return { text: glyph.repeat(width), style, width };
}

/** The longest start of `whole` that fits `width`, in whole characters. */
function head(whole: Span, width: number): Span {
  if (NARROW.test(whole.text)) return span(whole.text.slice(0, width), whole.style);
  let text = '';
  let used = 0;
  for (const { segment } of graphemes.segment(whole.text)) {
    const next = used + stringWidth(segment);
    if (next > width) break;
    text += segment;
    used = next;
  }
  return { text, style: whole.style, width: used };
}

/** At most `width` cells, with an ellipsis where something was cut. */
export function clip(text: Text, width: number): Line {
  const spans = line(text);
  if (widthOf(spans) <= width) return spans;
  const kept: Span[] = [];
  let room = width - 1;
  if (room < 0) return kept;
  for (const part of spans) {
    if (part.width > room) return [...kept, head(part, room), span('…', part.style)];
    kept.push(part);
    room -= part.width;
  }
  return kept;
}

/** Exactly `width` cells. */
export function fit(text: Text, width: number, alignment: Alignment = 'left'): Line {
  const spans = clip(text, width);
  const spare = width - widthOf(spans);
  if (spare <= 0) return spans;
  const before = { left: 0, centre: Math.floor(spare / 2), right: spare }[alignment];
  return [repeat(' ', before), ...spans, repeat(' ', spare - before)];
}

/** `label value`, for one figure. */
export function labelled(label: string, value: Text): Line {
  return line(faint(`${label} `), typeof value === 'string' ? strong(value) : value);
}

export function restyle(text: Text, style: Style): Line {
  return line(text).map((part) => ({ ...part, style }));
}

/** Breaks `text` into lines, after a space where there is one. */
export function wrap(text: string, width: number, style: Style = 'plain'): Line[] {
  const lines: Line[] = [];
  let rest = span(text, style);
  while (rest.width > width && width >= 2) {
    const most = head(rest, width).text;
    const end = most.lastIndexOf(' ') + 1 || most.length || 1;
    lines.push([span(rest.text.slice(0, end), style)]);
    rest = span(rest.text.slice(end), style);
  }
  return [...lines, [rest]];
}
