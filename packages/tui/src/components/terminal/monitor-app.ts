import { useApp } from 'ink';
import { useEffect, useState } from 'react';
import type { Theme } from '../draw/theme.js';
import { drawFrame } from '../ui/frame.js';
import type { Monitor } from '../ui/monitor.js';
import { useFrame, useKeys, useTerminalSize } from './hooks.js';
import type { Screen } from './screen.js';

export interface MonitorAppProps {
  monitor: Monitor;
  theme: Theme;
  screen: Pick<Screen, 'suspend' | 'redraw'>;
}

export function MonitorApp({ monitor, theme, screen }: MonitorAppProps): null {
  const { exit } = useApp();
  const size = useTerminalSize();
  const [model, setModel] = useState(monitor.model);

  useEffect(() => monitor.start(setModel, exit), [monitor, exit]);
  useKeys((key) => {
    try {
      const command = monitor.press(key, size);
      if (command === 'quit') exit();
      else if (command !== undefined) screen[command]();
    } catch (error) {
      exit(error);
    }
  });
  useFrame(drawFrame(model, size), theme);
  return null;
}
