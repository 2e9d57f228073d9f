import { bytes, duration, percent, rate } from '../../format/narrow.js';
import { hitRatioOf } from '../../sample/counters.js';
import type { Snapshot, Traffic } from '../../sample/snapshot.js';
import { bar, spaceBar, sparkline } from '../draw/charts.js';
import { beside, block, clamp, labelled, panel, type Size } from '../draw/layout.js';
import { faint, fit, type Line, line, strong, type Style, type Text, wrap } from '../draw/line.js';
import { verdictOf } from './cells.js';
import { chainsSummary } from './chains.js';
import { counterLines } from './counters.js';
import { hotKeysSummary } from './keys.js';
import { locksSummary } from './locks.js';
import { processesSummary } from './processes.js';
import { textPage } from './text-page.js';
import type { Page } from './view.js';
import { ringPanel } from './zones.js';

const SERIES: [keyof Traffic, Style][] = [
  ['gets', 'accent'],
  ['misses', 'warning'],
  ['sets', 'good'],
  ['evictions', 'dead'],
  ['expirations', 'plain'],
];
const LABEL_WIDTH = 12;
const FIGURE_WIDTH = 6;
const GAUGE_NOTE_WIDTH = 15;

function chart(
  { history }: Snapshot,
  [name, style]: [keyof Traffic, Style],
  { width, height }: Size,
): Line[] {
  const area = { width: width - LABEL_WIDTH - FIGURE_WIDTH - 1, height };
  const values = history.slice(-area.width).map((point) => point[name]);
  const caption = (label: Text, figure: Text): Line =>
    line(fit(label, LABEL_WIDTH), fit(figure, FIGURE_WIDTH, 'right'));
  const captions = [
    caption(name, strong(rate(values.at(-1)))),
    caption(faint('  peak'), faint(rate(Math.max(0, ...values)))),
  ];
  return beside(block(captions, { width: width - area.width, height }), sparkline(values, area, style));
}

function gauges({ recent, stats }: Snapshot, width: number): Line[] {
  const barWidth = Math.max(0, width - LABEL_WIDTH - FIGURE_WIDTH - GAUGE_NOTE_WIDTH - 2);
  const gauge = (label: string, share: number | undefined, drawn: Line, note: Text): Line =>
    line(
      fit(label, LABEL_WIDTH),
      fit(strong(percent(share)), FIGURE_WIDTH, 'right'),
      ' ',
      drawn,
      fit(note, GAUGE_NOTE_WIDTH + 1, 'right'),
    );
  const ratio = hitRatioOf(recent.counts);
  const { live, dead, free } = stats.bytes;
  const space = { liveBytes: live, deadBytes: dead, freeBytes: free };
  return [
    gauge(
      'hit ratio',
      ratio,
      bar(ratio ?? 0, barWidth, 'good'),
      labelled('lifetime', percent(hitRatioOf(stats))),
    ),
    gauge(
      'memory',
      live / (live + dead + free),
      spaceBar(space, barWidth, 'main'),
      labelled('live', bytes(live)),
    ),
  ];
}

function trafficPanel(snapshot: Snapshot, chartHeight: number, width: number): Line[] {
  const size = { width, height: SERIES.length * chartHeight + 4 };
  return panel({ title: 'Traffic', note: 'per second' }, size, (inner) => [
    ...gauges(snapshot, inner.width),
    ...SERIES.flatMap((series) => chart(snapshot, series, { width: inner.width, height: chartHeight })),
  ]);
}

function rightColumn(snapshot: Snapshot, { width, height }: Size): Line[] {
  const traffic = trafficPanel(snapshot, clamp(Math.floor((height - 14) / 9), 1, 4), width);
  const rest = height - traffic.length;
  const panels =
    rest >= 21 ? [processesSummary, locksSummary, hotKeysSummary] : [processesSummary, locksSummary];
  const edge = (index: number): number =>
    Math.ceil((rest * index) / panels.length + (index % panels.length ? 0.5 : 0));
  const below = panels.flatMap((draw, index) =>
    draw(snapshot, { width, height: edge(index + 1) - edge(index) }),
  );
  return [...traffic, ...below];
}

export const overview: Page = {
  opens: 'health',
  links: () => [{ kind: 'health' }],
  draw({ snapshot }, { width, height }) {
    const left = clamp(Math.floor(width * 0.37), 24, height * 2);
    const ringHeight = Math.min(Math.floor(left / 2) + 2, Math.round(height * 0.66));
    return beside(
      [
        ...ringPanel(snapshot, { width: left, height: ringHeight }),
        ...chainsSummary(snapshot, { width: left, height: height - ringHeight }),
      ],
      rightColumn(snapshot, { width: width - left, height }),
    );
  },
};

/** Every finding with its advice, then every counter. */
export const healthDetail = textPage(({ snapshot: { findings, stats, rates, recent } }, width) => ({
  title: 'Health',
  note: `judged on the last ${duration(recent.ms)}`,
  lines: [
    ...findings.flatMap((finding) => [
      verdictOf(finding),
      ...wrap(finding.advice, width - 2).map((text) => line('  ', text)),
      '',
    ]),
    ...counterLines(stats, rates, width),
  ],
}));
