import { Box } from 'ink';
import type { ReactNode } from 'react';
import { bytes, percent, rate } from '../../format/narrow.js';
import { hitRatioOf } from '../../sample/counters.js';
import type { Snapshot, Traffic } from '../../sample/snapshot.js';
import { labelled, type Style, type Text } from '../draw/line.js';
import { Bar, SpaceBar, Sparkline } from '../widgets/charts.js';
import { Panel, PANEL_EDGES } from '../widgets/panel.js';
import { Label } from '../widgets/text.js';

const SERIES: [keyof Traffic, Style][] = [
  ['gets', 'accent'],
  ['misses', 'warning'],
  ['sets', 'good'],
  ['evictions', 'dead'],
  ['expirations', 'plain'],
];
const GAUGES = 2;
const NAME_WIDTH = 12;
const FIGURE_WIDTH = 6;
const CAPTION_WIDTH = NAME_WIDTH + FIGURE_WIDTH + 1;
const GAUGE_NOTE_WIDTH = 16;

export const trafficHeight = (chartHeight: number): number =>
  GAUGES + SERIES.length * chartHeight + PANEL_EDGES.height;

function Caption({ name, figure, isMinor }: { name: string; figure: string; isMinor?: boolean }): ReactNode {
  return (
    <Box width={CAPTION_WIDTH}>
      <Label look={isMinor ? 'faint' : 'plain'} width={NAME_WIDTH}>
        {name}
      </Label>
      <Label look={isMinor ? 'faint' : 'strong'} width={FIGURE_WIDTH} align="right">
        {figure}
      </Label>
    </Box>
  );
}

interface GaugeProps {
  name: string;
  share: number | undefined;
  note: Text;
  children: ReactNode;
}

function Gauge({ name, share, note, children }: GaugeProps): ReactNode {
  return (
    <Box>
      <Caption name={name} figure={percent(share)} />
      {children}
      <Label width={GAUGE_NOTE_WIDTH} align="right">
        {note}
      </Label>
    </Box>
  );
}

function Chart({
  name,
  values,
  look,
  height,
}: {
  name: string;
  values: number[];
  look: Style;
  height: number;
}): ReactNode {
  return (
    <Box>
      <Box flexDirection="column">
        <Caption name={name} figure={rate(values.at(-1))} />
        {height > 1 && <Caption name="  peak" figure={rate(Math.max(0, ...values))} isMinor />}
      </Box>
      <Sparkline values={values} look={look} height={height} />
    </Box>
  );
}

export interface TrafficPanelProps {
  snapshot: Snapshot;
  width: number;
  chartHeight: number;
}

export function TrafficPanel({
  snapshot: { recent, stats, history },
  width,
  chartHeight,
}: TrafficPanelProps): ReactNode {
  const ratio = hitRatioOf(recent.counts);
  const { live, dead, free } = stats.bytes;
  // A peak is that of the points in view.
  const points = history.slice(-(width - PANEL_EDGES.width - CAPTION_WIDTH));
  return (
    <Panel title="Traffic" note="per second" height={trafficHeight(chartHeight)}>
      <Gauge name="hit ratio" share={ratio} note={labelled('lifetime', percent(hitRatioOf(stats)))}>
        <Bar share={ratio ?? 0} look="good" />
      </Gauge>
      <Gauge name="memory" share={live / (live + dead + free)} note={labelled('live', bytes(live))}>
        <SpaceBar space={{ liveBytes: live, deadBytes: dead, freeBytes: free }} look="main" />
      </Gauge>
      {SERIES.map(([name, look]) => (
        <Chart
          key={name}
          name={name}
          values={points.map((point) => point[name])}
          look={look}
          height={chartHeight}
        />
      ))}
    </Panel>
  );
}
