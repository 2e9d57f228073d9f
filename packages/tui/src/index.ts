// The live monitor. Importing this loads neither Ink nor React; drawing something does.
import { setTimeout as sleep } from 'node:timers/promises';
import type { LocationOptions, SegmentListing } from '@shmcache/core';
import type { Size } from './components/draw/size.js';
import { needsAscii, type Theme } from './components/draw/theme.js';
import { loadApps } from './components/terminal/load-apps.js';
import type { Session } from './components/terminal/run-app.js';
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

function sessionFor(options: TerminalOptions): Session {
  const { stdin = process.stdin, stdout = process.stdout, signal } = options;
  return { stdin, stdout, signal, theme: themeFor(options) };
}

/** Resolves, with the terminal restored, when the user quits or the signal aborts. */
export async function runMonitor(options: MonitorOptions): Promise<void> {
  const { segment, dir, owner, view, intervalMs } = options;
  const follower = new SegmentFollower(segment, { dir, owner });
  try {
    const { showMonitor } = await loadApps();
    await showMonitor(follower, initialState(view, intervalMs), sessionFor(options));
  } finally {
    follower.close();
  }
}

/** Resolves to the name that the user chose, or `undefined` if they quit. */
export async function pickSegment(
  segments: SegmentListing[],
  options: TerminalOptions,
): Promise<string | undefined> {
  const { showPicker } = await loadApps();
  return showPicker(segments, sessionFor(options));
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
export async function plainFrame(
  snapshot: Snapshot,
  {
    view,
    size,
    ascii = needsAscii(process.env),
  }: { view: ViewName; size: Size; ascii?: boolean | undefined },
): Promise<string[]> {
  const { printFrame } = await loadApps();
  return printFrame(snapshot, view, size, ascii);
}
