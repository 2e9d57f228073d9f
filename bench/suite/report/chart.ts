// One bar for each comparison, on a logarithmic axis. Each is oriented so that right of 1 is better for shmcache.
import { type Comparison, OWN_MEDIAN, type Unit } from '../../harness/figures.js';
import { formatRatio } from '../../harness/format.js';
import { describeRun, type Report } from './report.js';

const WIDTH = 1100;
const MARGIN = 20;
const PEER_X = 370;
const PLOT = { left: 550, right: 980, top: 100 };
const LINE_HEIGHT = 22;
const NOTE_HEIGHT = 16;
const NOTE_COLUMNS = 170;
const INK = '#1f2328';
const FAINT_INK = '#59636e';
const COLOURS = { met: '#0072b2', missed: '#d55e00', 'no target': '#a8b1ba', skipped: 'none' };
const HIGHER_IS_BETTER: Unit[] = ['per second', 'entries'];

interface Bar {
  comparison: Comparison;
  advantage: number;
  target: number | undefined;
}

type Scale = (advantage: number) => number;

function barOf(comparison: Comparison): Bar[] {
  const { ratio, target, unit } = comparison;
  if (ratio === undefined || !(ratio > 0)) return [];
  const orient = (value: number): number => (HIGHER_IS_BETTER.includes(unit) ? value : 1 / value);
  return [{ comparison, advantage: orient(ratio), target: target && orient(target.ratio) }];
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escaped}</text>`;
}

function verticalLine(x: number, top: number, bottom: number, colour: string, width = 1): string {
  return `<path d="M${x.toFixed(1)} ${top}V${bottom}" stroke="${colour}" stroke-width="${width}"/>`;
}

function drawBar({ comparison, advantage, target }: Bar, top: number, scale: Scale): string[] {
  const { work, against, verdict } = comparison;
  const [from, to] = [scale(Math.min(1, advantage)), scale(Math.max(1, advantage))];
  const baseline = top + 15;
  const size = `width="${Math.max(to - from, 1).toFixed(1)}" height="14"`;
  return [
    text(MARGIN, baseline, work),
    text(PEER_X, baseline, against.label, `fill="${FAINT_INK}"`),
    `<rect x="${from.toFixed(1)}" y="${top + 4}" ${size} fill="${COLOURS[verdict]}"/>`,
    target === undefined ? '' : verticalLine(scale(target), top + 1, top + LINE_HEIGHT - 1, INK, 2),
    text(PLOT.right + 55, baseline, `${formatRatio(advantage)}×`, 'text-anchor="end"'),
    target === undefined ? '' : text(PLOT.right + 63, baseline, verdict, `fill="${COLOURS[verdict]}"`),
  ];
}

function drawPlot(bars: Bar[], bottom: number): string[] {
  const exponents = bars.flatMap(({ advantage, target }) => [advantage, target ?? 1]).map(Math.log10);
  const lowest = Math.floor(Math.min(-1, ...exponents));
  const highest = Math.ceil(Math.max(1, ...exponents));
  const scale: Scale = (advantage) =>
    PLOT.left + ((Math.log10(advantage) - lowest) / (highest - lowest)) * (PLOT.right - PLOT.left);
  const ticks = Array.from({ length: highest - lowest + 1 }, (_, step) => Number(`1e${lowest + step}`));
  return [
    ...ticks.flatMap((tick) => [
      verticalLine(scale(tick), PLOT.top, bottom, tick === 1 ? FAINT_INK : '#e1e4e8'),
      text(scale(tick), PLOT.top - 8, `${tick}×`, `text-anchor="middle" fill="${FAINT_INK}"`),
    ]),
    ...bars.flatMap((bar, index) => drawBar(bar, PLOT.top + index * LINE_HEIGHT, scale)),
  ];
}

function wrap(sentence: string): string[] {
  return sentence.match(new RegExp(String.raw`\S.{0,${NOTE_COLUMNS}}(?=\s|$)`, 'g')) ?? [];
}

export function drawChart(report: Report): string {
  // A pause beside its median is neither better nor worse than anything, and would stretch the axis.
  const bars = report.rows
    .flatMap((row) => row.comparisons)
    .filter(({ target, against }) => target !== undefined || against.label !== OWN_MEDIAN)
    .flatMap(barOf);
  const bottom = PLOT.top + bars.length * LINE_HEIGHT;
  const notes = describeRun(report).flatMap(wrap);
  const height = bottom + 2 * MARGIN + notes.length * NOTE_HEIGHT;
  const legend = 'How many times better shmcache does. Left of 1× it does worse. A black mark is the target.';
  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}"`,
    `  role="img" font-family="sans-serif" font-size="12" fill="${INK}">`,
    '<title>shmcache beside its peers</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(MARGIN, 34, 'shmcache beside its peers', 'font-size="18" font-weight="bold"'),
    text(MARGIN, 56, legend, `fill="${FAINT_INK}"`),
    ...drawPlot(bars, bottom),
    ...notes.map((note, index) =>
      text(MARGIN, bottom + 30 + index * NOTE_HEIGHT, note, `font-size="11" fill="${FAINT_INK}"`),
    ),
    '</svg>\n',
  ];
  return parts.filter(Boolean).join('\n');
}
