// Turns lines into what a given terminal can show.
import stringWidth from 'string-width';
import type { Line, Style } from './line.js';

export interface Theme {
  /** `attributes`: bold, dim and inverse, but no colour. `none`: no escape sequence at all. */
  styling: 'colour' | 'attributes' | 'none';
  ascii: boolean;
}

/** The sixteen standard colours only, so that the user's own palette applies. */
const SGR: Record<Style, { colour: string; attributes: string }> = {
  plain: { colour: '', attributes: '' },
  strong: { colour: '1', attributes: '1' },
  faint: { colour: '2', attributes: '2' },
  title: { colour: '1;36', attributes: '1' },
  selected: { colour: '30;46', attributes: '7' },
  good: { colour: '32', attributes: '' },
  warning: { colour: '33', attributes: '1' },
  bad: { colour: '1;31', attributes: '1' },
  accent: { colour: '36', attributes: '' },
  probation: { colour: '33', attributes: '' },
  probationAlternate: { colour: '93', attributes: '2' },
  main: { colour: '32', attributes: '' },
  mainAlternate: { colour: '92', attributes: '2' },
  dead: { colour: '31', attributes: '' },
};

const DRAWN = '─│╭╮╰╯┬▁▂▃▄▅▆▇█▀■▒·×…←↑→↓▸▼●';
const PLAIN = '-|+++++..-=**####o.x~<^>v>v@';

/** A character with no stand-in becomes a question mark in each of its cells, as in ls. */
function toAscii(text: string): string {
  return text.replace(/[^ -~]/gu, (glyph) => PLAIN[DRAWN.indexOf(glyph)] ?? '?'.repeat(stringWidth(glyph)));
}

export function paint(line: Line, theme: Theme): string {
  let painted = '';
  let current = '';
  for (const { text, style } of line) {
    if (text === '') continue;
    const codes = theme.styling === 'none' ? '' : SGR[style][theme.styling];
    if (codes !== current) painted += codes === '' ? '\x1b[0m' : `\x1b[0;${codes}m`;
    current = codes;
    painted += theme.ascii ? toAscii(text) : text;
  }
  return current === '' ? painted : `${painted}\x1b[0m`;
}

/** An unset locale counts as UTF-8: that is how containers come, and their users' terminals can show it. */
export function needsAscii(env: NodeJS.ProcessEnv): boolean {
  const locale = [env.LC_ALL, env.LC_CTYPE, env.LANG].find(Boolean);
  return (locale !== undefined && !/utf-?8/i.test(locale)) || /^(linux|vt\d+|dumb)$/.test(env.TERM ?? '');
}
