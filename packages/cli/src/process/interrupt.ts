import { constants } from 'node:os';

export const INTERRUPTS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/**
 * Lets `work` wind down on Ctrl-C and its like, then ends the process by that signal, so that a shell loop
 * around the command stops too. A second signal does not wait: only `exit` listeners run.
 */
export async function interruptibly(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  let received: NodeJS.Signals | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (received) process.exit(128 + constants.signals[signal]);
    received = signal;
    controller.abort();
  };
  for (const signal of INTERRUPTS) process.on(signal, onSignal);
  try {
    await work(controller.signal);
  } finally {
    for (const signal of INTERRUPTS) process.off(signal, onSignal);
    if (received) process.kill(process.pid, received);
  }
}
