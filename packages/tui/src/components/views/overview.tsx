import { Box } from 'ink';
import type { ReactNode } from 'react';
import type { Snapshot } from '../../sample/snapshot.js';
import { clamp, type Size } from '../draw/size.js';
import { ChainsPanel } from './chains.js';
import { HotKeys } from './keys.js';
import { LocksPanel } from './locks.js';
import { ProcessesSummary } from './processes.js';
import { RingPanel } from './ring-panel.js';
import { trafficHeight, TrafficPanel } from './traffic.js';
import type { Page, PageProps } from './view.js';

/** A table's borders and titles, and one row. */
const MIN_TABLE_HEIGHT = 4;
/** Without its titles. */
const MIN_LOCKS_HEIGHT = MIN_TABLE_HEIGHT - 1;
/** With this many rows under the charts, there is room for hot keys. */
const HOT_KEYS_FROM = 20;

function LeftColumn({ snapshot, size }: { snapshot: Snapshot; size: Size }): ReactNode {
  const ringHeight = Math.min(Math.floor(size.width / 2) + 2, Math.round(size.height * 0.66));
  return (
    <Box width={size.width} flexDirection="column">
      <RingPanel snapshot={snapshot} size={{ ...size, height: ringHeight }} />
      <ChainsPanel snapshot={snapshot} brief={size.height - ringHeight < 12 || size.width < 44} />
    </Box>
  );
}

function RightColumn({ snapshot, size }: { snapshot: Snapshot; size: Size }): ReactNode {
  const chartHeight = clamp(Math.floor((size.height - 13) / 9), 1, 4);
  const rest = size.height - trafficHeight(chartHeight);
  const hasHotKeys = rest >= HOT_KEYS_FROM;
  const hasLocks = rest >= MIN_TABLE_HEIGHT + MIN_LOCKS_HEIGHT;
  // The processes take the rows that they need, up to their share, and the panels below get the others.
  const needed = MIN_TABLE_HEIGHT + Math.max(0, snapshot.attachments.length - 1);
  const share = hasHotKeys ? Math.round(rest * 0.42) : rest - MIN_LOCKS_HEIGHT;
  const processesHeight = hasLocks ? Math.min(needed, share) : rest;
  return (
    <Box width={size.width} flexDirection="column">
      <TrafficPanel snapshot={snapshot} width={size.width} chartHeight={chartHeight} />
      {rest > 2 && <ProcessesSummary snapshot={snapshot} size={{ ...size, height: processesHeight }} />}
      {hasLocks && (
        <LocksPanel snapshot={snapshot} bars={false} titles={rest - processesHeight > MIN_TABLE_HEIGHT} />
      )}
      {hasHotKeys && <HotKeys snapshot={snapshot} title="Hot keys" filter="" flexGrow={1.5} />}
    </Box>
  );
}

function Overview({ snapshot, size: { width, height } }: PageProps): ReactNode {
  const left = clamp(Math.floor(width * 0.37), 24, height * 2);
  return (
    <Box flexGrow={1}>
      <LeftColumn snapshot={snapshot} size={{ width: left, height }} />
      <RightColumn snapshot={snapshot} size={{ width: width - left, height }} />
    </Box>
  );
}

export const overview: Page = { Component: Overview, opens: 'health', links: () => [{ kind: 'health' }] };
