import { Box, render } from 'ink';
import { Component, type ReactNode } from 'react';
import type { Theme } from '../draw/theme.js';
import { ThemeContext } from '../widgets/theme-context.js';
import { Terminal } from './terminal.js';

export interface Session {
  stdin: NodeJS.ReadStream;
  stdout: NodeJS.WriteStream;
  theme: Theme;
  signal: AbortSignal | undefined;
}

interface FullScreenProps {
  terminal: Terminal;
  onError: (error: Error) => void;
  children: ReactNode;
}

/**
 * Ink unmounts on every way out, a signal or an uncaught exception too, so that restores the terminal. It also
 * catches a component's error, which Ink would draw over the restored screen.
 */
class FullScreen extends Component<FullScreenProps, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override componentDidCatch(error: Error): void {
    this.props.onError(error);
  }

  override componentWillUnmount(): void {
    this.props.terminal.leave();
  }

  override render(): ReactNode {
    return this.state.hasFailed ? null : this.props.children;
  }
}

/** Shows an app on the whole terminal, until it exits or the signal aborts. Resolves to what it exits with. */
export async function runApp(appOn: (terminal: Terminal) => ReactNode, session: Session): Promise<unknown> {
  const { stdin, stdout, theme, signal } = session;
  if (signal?.aborted) return undefined;
  const terminal = new Terminal(stdin, stdout);
  let fail: (error: Error) => void;
  const failure = new Promise<never>((_, reject) => (fail = reject));
  const screen = (isFolded: boolean): ReactNode => (
    <FullScreen terminal={terminal} onError={fail}>
      <ThemeContext value={theme}>
        <Box flexDirection="column" height={isFolded ? 0 : undefined}>
          {appOn(terminal)}
        </Box>
      </ThemeContext>
    </FullScreen>
  );

  terminal.enter();
  const ink = render(screen(false), {
    stdin,
    stdout,
    incrementalRendering: true,
    // No throttle, which would leave a page that has not measured itself yet on the screen.
    maxFps: 0,
    onRender: () => terminal.beginFrame(),
    exitOnCtrlC: false,
    patchConsole: false,
    isScreenReaderEnabled: false,
  });
  const stop = (): void => ink.unmount();
  const update = (isFolded: boolean): void => {
    // After the app has ended, this would start it again.
    if (terminal.isEntered) ink.rerender(screen(isFolded));
  };
  // Ink wipes the scrollback if it finds its last frame taller than the terminal. So the frame is folded
  // away before Node.js learns the new size, and is then drawn afresh.
  const redraw = (): void => {
    update(true);
    terminal.erase();
    process.nextTick(update, false);
  };
  process.prependListener('SIGWINCH', redraw);
  signal?.addEventListener('abort', stop);
  // These are how a terminal that hung up shows itself.
  stdin.on('end', stop).on('error', stop);
  stdout.on('error', stop);
  try {
    return await Promise.race([ink.waitUntilExit(), failure]);
  } finally {
    stop();
    process.off('SIGWINCH', redraw);
    signal?.removeEventListener('abort', stop);
    stdin.off('end', stop).off('error', stop);
    stdout.off('error', stop);
  }
}
