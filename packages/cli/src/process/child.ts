// Runs a program so that, to whoever started us, we behave as that program would.

import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { systemFailure } from '../errors/command-error.js';

export interface ChildExit {
  status: number | null;
  signal: NodeJS.Signals | null;
}

const FORWARDED_SIGNALS: NodeJS.Signals[] = [
  'SIGHUP',
  'SIGINT',
  'SIGQUIT',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
];
const KEYBOARD_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
/** The others would dump our core, or mean something else to Node. */
const RERAISED_SIGNALS: NodeJS.Signals[] = [
  'SIGHUP',
  'SIGINT',
  'SIGKILL',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
];
const STATUS_BASE_FOR_SIGNALS = 128;

/** Resolves when the program has ended, and not before: `stop` only sends it SIGTERM. */
export async function runChild(
  program: string,
  args: string[],
  { env, stop }: { env: NodeJS.ProcessEnv; stop: AbortSignal },
): Promise<ChildExit> {
  let child: ChildProcess | undefined;
  const terminate = (): void => void child?.kill('SIGTERM');
  const forward = (signal: NodeJS.Signals): void => {
    // The terminal signals its whole foreground group, and many programs take a second Ctrl-C as "quit now".
    if (!(KEYBOARD_SIGNALS.includes(signal) && isInForeground())) child?.kill(signal);
  };
  // Before the program starts, or a signal could end us and leave it running.
  for (const signal of FORWARDED_SIGNALS) process.on(signal, forward);
  stop.addEventListener('abort', terminate);
  try {
    return await new Promise((resolve, reject) => {
      const started = (child = spawn(program, args, { env, stdio: 'inherit' }));
      // A signal that could not be sent is reported here too, while the program runs on.
      started.on('error', (error) => started.pid ?? reject(error));
      started.on('exit', (status, signal) => resolve({ status, signal }));
    });
  } catch (error) {
    throw systemFailure(`run ${program}`, error);
  } finally {
    for (const signal of FORWARDED_SIGNALS) process.off(signal, forward);
    stop.removeEventListener('abort', terminate);
  }
}

/**
 * A shell stops a loop when its command died of SIGINT, but not when it exited with 130.
 * Node reports death by a real-time signal as an exit with 0, so that one cannot be passed on.
 */
export function exitLike({ status, signal }: ChildExit): void {
  process.exitCode = signal ? STATUS_BASE_FOR_SIGNALS + constants.signals[signal] : (status ?? undefined);
  if (signal && RERAISED_SIGNALS.includes(signal)) process.kill(process.pid, signal);
}

function isInForeground(): boolean {
  if (![0, 1, 2].some((descriptor) => isatty(descriptor))) return false;
  try {
    const [group, foregroundGroup] = processGroups();
    return group === foregroundGroup;
  } catch {
    return false;
  }
}

/** Our own, and the one in our terminal's foreground. */
function processGroups(): (string | undefined)[] {
  if (process.platform !== 'linux') {
    const args = ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)];
    return execFileSync('/bin/ps', args, { encoding: 'latin1' }).trim().split(/\s+/);
  }
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return [group, foregroundGroup];
}
