// The way in to all that needs Ink and React. Load it with `loadApps` only.
import type { SegmentListing } from '@shmcache/core';
import { renderToString } from 'ink';
import type { Snapshot } from '../../sample/snapshot.js';
import type { Size } from '../draw/size.js';
import { PrintedFrame } from '../ui/frame.js';
import { Monitor, type Source } from '../ui/monitor.js';
import type { UiState } from '../ui/state.js';
import type { ViewName } from '../views/view.js';
import { ThemeContext } from '../widgets/theme-context.js';
import { MonitorApp } from './monitor-app.js';
import { PickerApp } from './picker-app.js';
import { runApp, type Session } from './run-app.js';

export async function showMonitor(source: Source, ui: UiState, session: Session): Promise<void> {
  const monitor = new Monitor(source, ui);
  await runApp((terminal) => <MonitorApp monitor={monitor} terminal={terminal} />, session);
}

export async function showPicker(segments: SegmentListing[], session: Session): Promise<string | undefined> {
  const chosen = await runApp(() => <PickerApp segments={segments} />, session);
  return typeof chosen === 'string' ? chosen : undefined;
}

export function printFrame(snapshot: Snapshot, view: ViewName, size: Size, ascii: boolean): string[] {
  const frame = (
    <ThemeContext value={{ styling: 'none', ascii }}>
      <PrintedFrame snapshot={snapshot} view={view} terminal={size} />
    </ThemeContext>
  );
  return renderToString(frame, { columns: size.width }).split('\n');
}
