// The live monitor. Importing this loads neither Ink nor React; showing something on a terminal does.
import { setTimeout as sleep } from 'node:timers/promises';
import type { LocationOptions, SegmentListing } from '@shmcache/core';
import type { Size } from './components/draw/layout.js';
import { needsAscii, paint, type Theme } from './components/draw/theme.js';
import type { Session } from './components/terminal/run-app.js';
import { Screen } from './components/terminal/screen.js';
import { drawStaticFrame } from './components/ui/frame.js';
import { Monitor } from './components/ui/monitor.js';
import { DEFAULT_INTERVAL_MS, initialState } from './components/ui/state.js';
import type { ViewName } from './components/views/view.js';
import { SegmentFollower } from './sample/follower.js';
import { LOCK_POLL_MS } from './sample/sampler.js';
import type { Snapshot } from './sample/snapshot.js';

export type { Snapshot, ViewName };

export interface SegmentOptions extends LocationOptions {
  segment: string;
  /** The time between two snapshots. Default: 1,000. */
  intervalMs?: number | undefined;
}

export interface TerminalOptions {
  /** Default: whether the locale or the terminal rules out UTF-8. */
  ascii?: boolean | undefined;
  signal?: AbortSignal | undefined;
  stdin?: NodeJS.ReadStream | undefined;
  stdout?: NodeJS.WriteStream | undefined;
}

export interface MonitorOptions extends SegmentOptions, TerminalOptions {
  view?: ViewName | undefined;
}

/** Whether there is a terminal to draw on and to read keys from. */
export function canRunMonitor(): boolean {
  return Boolean(process.stdin.isTTY && process.stdout.isTTY) && process.env.TERM !== 'dumb';
}

function themeFor({ ascii = needsAscii(process.env) }: TerminalOptions): Theme {
  const colourless = Boolean(process.env.NO_COLOR) || process.env.FORCE_COLOR === '0';
  return { ascii, styling: colourless ? 'attributes' : 'colour' };
}

function sessionFor({ stdin = process.stdin, stdout = process.stdout, signal }: TerminalOptions): Session {
  return { screen: new Screen(stdin, stdout), input: stdin, output: stdout, signal };
}

/** Resolves, with the terminal restored, when the user quits or the signal aborts. */
export async function runMonitor(options: MonitorOptions): Promise<void> {
  const { segment, dir, owner, view, intervalMs } = options;
  const follower = new SegmentFollower(segment, { dir, owner });
  try {
    const { showMonitor } = await import('./components/terminal/apps.js');
    const session = sessionFor(options);
    const monitor = new Monitor(follower, initialState(view, intervalMs));
    await showMonitor({ monitor, theme: themeFor(options), screen: session.screen }, session);
  } finally {
    follower.close();
  }
}

/** Resolves to the name that the user chose, or `undefined` if they quit. */
export async function pickSegment(
  segments: SegmentListing[],
  options: TerminalOptions,
): Promise<string | undefined> {
  const { showPicker } = await import('./components/terminal/apps.js');
  return showPicker({ segments, theme: themeFor(options) }, sessionFor(options));
}

/** Watches for one interval, which it takes to know rates and how long locks are held. */
export async function takeSnapshot(options: SegmentOptions): Promise<Snapshot> {
  const { segment, dir, owner, intervalMs = DEFAULT_INTERVAL_MS } = options;
  const follower = new SegmentFollower(segment, { dir, owner });
  const pollTimer = setInterval(() => follower.pollLocks(), LOCK_POLL_MS);
  try {
    await sleep(intervalMs);
    return follower.sample('');
  } finally {
    clearInterval(pollTimer);
    follower.close();
  }
}

/** One frame as lines of text, with no escape sequence. */
export function plainFrame(
  snapshot: Snapshot,
  {
    view,
    size,
    ascii = needsAscii(process.env),
  }: { view: ViewName; size: Size; ascii?: boolean | undefined },
): string[] {
  const lines = drawStaticFrame(snapshot, view, size).map((line) =>
    paint(line, { styling: 'none', ascii }).trimEnd(),
  );
  return lines.filter((line) => line !== '');
}
