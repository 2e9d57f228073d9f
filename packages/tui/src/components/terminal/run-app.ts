import { render } from 'ink';
import { createElement, type ReactNode, useLayoutEffect } from 'react';
import type { Screen } from './screen.js';

export interface Session {
  screen: Screen;
  input: NodeJS.ReadStream;
  output: NodeJS.WriteStream;
  signal: AbortSignal | undefined;
}

/** Ink unmounts on every way out, a signal or an uncaught exception too, so that restores the terminal. */
function FullScreen({ screen, children }: { screen: Screen; children?: ReactNode }): ReactNode {
  useLayoutEffect(() => {
    screen.enter();
    return (): void => screen.leave();
  }, [screen]);
  return children;
}

/** Shows `app` until it exits or the signal aborts. Resolves to what it exits with. */
export async function runApp(app: ReactNode, { screen, input, output, signal }: Session): Promise<unknown> {
  if (signal?.aborted) return undefined;
  const ink = render(createElement(FullScreen, { screen }, app), {
    stdin: input,
    stdout: screen as unknown as NodeJS.WriteStream,
    // Plain writes: no cursor movement or throttling of Ink's own.
    debug: true,
    exitOnCtrlC: false,
    patchConsole: false,
    isScreenReaderEnabled: false,
  });
  const stop = (): void => ink.unmount();
  signal?.addEventListener('abort', stop);
  // These are how a terminal that hung up shows itself.
  input.on('end', stop).on('error', stop);
  output.on('error', stop);
  try {
    return await ink.waitUntilExit();
  } finally {
    screen.leave();
    signal?.removeEventListener('abort', stop);
    input.off('end', stop).off('error', stop);
    output.off('error', stop);
  }
}
