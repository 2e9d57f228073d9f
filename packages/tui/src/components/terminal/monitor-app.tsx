import { useApp } from 'ink';
import { type ReactNode, useEffect, useState } from 'react';
import { Frame, frameSizeIn } from '../ui/frame.js';
import type { Monitor } from '../ui/monitor.js';
import { useKeys, useTerminalSize } from './hooks.js';
import type { Terminal } from './terminal.js';

export interface MonitorAppProps {
  monitor: Monitor;
  terminal: Pick<Terminal, 'suspend' | 'redraw'>;
}

export function MonitorApp({ monitor, terminal }: MonitorAppProps): ReactNode {
  const { exit } = useApp();
  const size = useTerminalSize();
  const [model, setModel] = useState(monitor.model);

  useEffect(() => monitor.start(setModel, exit), [monitor, exit]);
  useKeys((key) => {
    try {
      const command = monitor.press(key, frameSizeIn(size));
      if (command === 'quit') exit();
      else if (command !== undefined) terminal[command]();
    } catch (error) {
      exit(error);
    }
  });
  return <Frame model={model} terminal={size} onMoveCursor={(cursor) => monitor.moveCursor(cursor)} />;
}
