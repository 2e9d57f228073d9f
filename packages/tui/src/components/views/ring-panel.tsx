import type { ZoneSummary } from '@shmcache/core';
import type { ReactNode } from 'react';
import { countOf, formatCount, formatPercent } from '../../format/index.js';
import { rate } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { faint, type Line, line, span, strong, type Text } from '../draw/line.js';
import { drawRing, OLDEST_MARK, OPEN_MARK, zonesPerSector } from '../draw/ring.js';
import type { Size } from '../draw/size.js';
import { Canvas } from '../widgets/canvas.js';
import { Panel, PANEL_EDGES } from '../widgets/panel.js';
import { Label } from '../widgets/text.js';
import { SPACE_LEGEND } from './cells.js';

const MARK_LEGEND = line(OPEN_MARK, faint(' open '), OLDEST_MARK, faint(' oldest'));
const QUEUE_LEGEND = line(span('p', 'probation'), faint(' probation '), span('m', 'main'), faint(' main'));

function hubOf({ stats, rates }: Snapshot, width: number): Text[] {
  const { live, dead, free } = stats.bytes;
  const share = (part: number): string => formatPercent(part / (live + dead + free || 1), 0);
  if (width < 10) return [strong(share(live)), faint('live')];
  const pace = rate(rates?.reclaims);
  const unit = `${pace} zones/s`.length <= width ? ' zones/s' : ' z/s';
  const turning = rates?.reclaims ? [line(strong(pace), faint(unit))] : [];
  const row = (part: number, name: string): Line => line(strong(share(part).padStart(4)), faint(` ${name} `));
  return [row(live, 'live'), row(dead, 'dead'), row(free, 'free'), ...turning];
}

function legendFor({ width, height }: Size): Line[] {
  if (height < 16) return [];
  return width >= 46 ? [line(MARK_LEGEND, '  ', QUEUE_LEGEND)] : [MARK_LEGEND, QUEUE_LEGEND];
}

export interface RingPanelProps {
  snapshot: Snapshot;
  /** Its parent chooses both sides, so that the ring is round. */
  size: Size;
  selected?: ZoneSummary | undefined;
}

/** The ring, with as much legend as there is room for. */
export function RingPanel({ snapshot, size, selected }: RingPanelProps): ReactNode {
  const { zones, segment } = snapshot;
  const legend = legendFor(size);
  const area = {
    width: size.width - PANEL_EDGES.width,
    height: size.height - PANEL_EDGES.height - legend.length,
  };
  const perSector = zonesPerSector(zones.length, area);
  const grouping = perSector > 1 && size.width >= 36 ? `, ${formatCount(perSector)} a sector` : '';
  const ring = {
    zones,
    turn: snapshot.ringTurn,
    selected: selected && zones.indexOf(selected),
    hub: (width: number): Text[] => hubOf(snapshot, width),
  };
  return (
    <Panel
      title="Ring"
      note={`${countOf(segment.zones, 'zone')}${grouping}`}
      footers={[SPACE_LEGEND]}
      {...size}
    >
      <Canvas height={area.height} draw={() => drawRing(ring, area)} />
      {legend.map((text, index) => (
        <Label key={index} width={area.width} align="centre">
          {text}
        </Label>
      ))}
    </Panel>
  );
}
