// Data goes to stdout, messages to stderr.

import { escapeControls, escapeJson } from '@shmcache/tui/format';
import { eraseProgress } from './progress.js';

/** For output of bounded length, already escaped. */
export function printLines(lines: readonly string[]): void {
  eraseProgress();
  if (lines.length > 0) process.stdout.write(`${lines.join('\n')}\n`);
}

/** One line in a pipe, indented on a terminal. */
export function printJson(data: unknown): void {
  printLines([escapeJson(JSON.stringify(data, undefined, process.stdout.isTTY ? 2 : undefined))]);
}

/** One line, whatever the text holds. */
export function printMessage(text: string): void {
  eraseProgress();
  process.stderr.write(`${escapeControls(text)}\n`);
}

/** For output without bound: waits for a slow reader, where `printLines` would pile up in memory. */
export function writeOut(chunk: string | Uint8Array): Promise<void> {
  // A failed write ends the process, by the stream's error listener in main.ts.
  return new Promise((resolve) => process.stdout.write(chunk, (error) => error ?? resolve()));
}
