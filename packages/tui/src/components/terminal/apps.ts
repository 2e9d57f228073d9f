// The way in to all that needs Ink and React. Load it with import() only.
import { createElement } from 'react';
import { MonitorApp, type MonitorAppProps } from './monitor-app.js';
import { PickerApp, type PickerAppProps } from './picker-app.js';
import { runApp, type Session } from './run-app.js';

export async function showMonitor(props: MonitorAppProps, session: Session): Promise<void> {
  await runApp(createElement(MonitorApp, props), session);
}

export async function showPicker(props: PickerAppProps, session: Session): Promise<string | undefined> {
  const chosen = await runApp(createElement(PickerApp, props), session);
  return typeof chosen === 'string' ? chosen : undefined;
}
