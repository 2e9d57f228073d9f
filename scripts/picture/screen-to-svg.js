// Draws a terminal capture (text with SGR colours) as SVG. Blocks and borders become shapes, so that they
// join up whatever font the reader has.
import stringWidth from 'string-width';

const CELL = { width: 8, height: 16 };
const MARGIN = 12;
const BACKGROUND = '#14171c';
const FOREGROUND = '#d7dae0';
const NORMAL = ['#14171c', '#e06c75', '#62b36b', '#d9a648', '#61afef', '#c678dd', '#56b6c2', '#d7dae0'];
const BRIGHT = ['#5c6370', '#ff8790', '#86d68e', '#f5cb76', '#85c5ff', '#dd9cf0', '#7bd5e0', '#ffffff'];

/** As [x, y, width, height] within a cell. @type {Record<string, number[] | undefined>} */
const BLOCKS = { '▀': [0, 0, 8, 8], '■': [0, 4, 8, 8], '▒': [0, 0, 8, 16] };
[...'▁▂▃▄▅▆▇█'].forEach((glyph, index) => (BLOCKS[glyph] = [0, 14 - 2 * index, 8, 2 + 2 * index]));

/** As paths from a cell's top left corner. @type {Record<string, string | undefined>} */
const BORDERS = {
  '─': 'm0 8.5h8',
  '│': 'm4.5 0v16',
  '╭': 'm4.5 16v-4q0-3.5 3.5-3.5',
  '╮': 'm4.5 16v-3q0-4.5-4.5-4.5',
  '╰': 'm4.5 0v5q0 3.5 3.5 3.5',
  '╯': 'm4.5 0v4q0 4.5-4.5 4.5',
  '┬': 'm0 8.5h8m-3.5 0v7.5',
};

/** @typedef {{ colour?: string, background?: string, bold?: boolean, dim?: boolean, inverse?: boolean }} Pen */

/** @param {Pen} pen @param {number} code @returns {Pen} */
function applyCode(pen, code) {
  if (code === 0) return {};
  if (code === 1) return { ...pen, bold: true };
  if (code === 2) return { ...pen, dim: true };
  if (code === 7) return { ...pen, inverse: true };
  if (code >= 30 && code <= 39) return { ...pen, colour: NORMAL[code - 30] };
  if (code >= 40 && code <= 49) return { ...pen, background: NORMAL[code - 40] };
  if (code >= 90 && code <= 97) return { ...pen, colour: BRIGHT[code - 90] };
  return pen;
}

/** @param {string} text @returns {string} */
const escapeXml = (text) => text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Collects shapes of one look into one element each. */
class Drawing {
  /** @type {string[]} */ backgrounds = [];
  /** @type {string[]} */ texts = [];
  /** @type {Map<string, string>} */ paths = new Map();

  /** @param {string} look @param {string} path @returns {void} */
  addPath(look, path) {
    this.paths.set(look, (this.paths.get(look) ?? '') + path);
  }

  /** Draws a run of one pen. @param {string} run @param {Pen} pen @param {number} left @param {number} y @returns {void} */
  addRun(run, pen, left, y) {
    const colour = pen.inverse ? BACKGROUND : (pen.colour ?? FOREGROUND);
    const background = pen.inverse ? FOREGROUND : pen.background;
    const opacity = pen.dim ? 0.55 : 1;
    const width = stringWidth(run) * CELL.width;
    if (background) {
      this.backgrounds.push(
        `<path d="M${left} ${y}h${width}v${CELL.height}h-${width}z" fill="${background}"/>`,
      );
    }
    let x = left;
    for (const piece of run.match(/[!-~]+|./gu) ?? []) {
      const [dx = 0, dy = 0, across, down] = BLOCKS[piece] ?? [];
      if (across !== undefined) {
        const look = `fill="${colour}" opacity="${piece === '▒' ? 0.45 : opacity}" shape-rendering="crispEdges"`;
        this.addPath(look, `M${x + dx} ${y + dy}h${across}v${down}h-${across}z`);
      } else if (piece in BORDERS) {
        this.addPath(`fill="none" stroke="${colour}" opacity="${opacity}"`, `M${x} ${y}${BORDERS[piece]}`);
      } else if (piece !== ' ') {
        const places = [...piece].map((_, index) => x + index * CELL.width).join(' ');
        const look = `${pen.bold ? ' font-weight="bold"' : ''}${pen.dim ? ` opacity="${opacity}"` : ''}`;
        this.texts.push(
          `<text x="${places}" y="${y + 12}" fill="${colour}"${look}>${escapeXml(piece)}</text>`,
        );
      }
      x += stringWidth(piece) * CELL.width;
    }
  }
}

/** @param {string} capture @param {{ columns: number, rows: number }} size @returns {string} */
export function screenToSvg(capture, { columns, rows }) {
  const drawing = new Drawing();
  /** @type {Pen} */
  let pen = {};
  capture.split('\n').forEach((row, rowIndex) => {
    let x = MARGIN;
    row.split('\x1b[').forEach((part, index) => {
      const end = index === 0 ? -1 : part.indexOf('m');
      if (end >= 0) pen = part.slice(0, end).split(';').map(Number).reduce(applyCode, pen);
      const run = part.slice(end + 1);
      drawing.addRun(run, pen, x, MARGIN + rowIndex * CELL.height);
      x += stringWidth(run) * CELL.width;
    });
  });
  const [width, height] = [columns * CELL.width + 2 * MARGIN, rows * CELL.height + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`,
    ` font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="13.3">`,
    '<title>shmcache top</title>',
    `<rect width="${width}" height="${height}" rx="8" fill="${BACKGROUND}"/>`,
    ...drawing.backgrounds,
    ...Array.from(drawing.paths, ([look, path]) => `<path ${look} d="${path}"/>`),
    ...drawing.texts,
    '</svg>\n',
  ].join('\n');
}
