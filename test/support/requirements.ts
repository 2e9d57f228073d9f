import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';

type Skippable = Pick<TestContext, 'skip'>;

/**
 * Skips the running test unless `met`. On Linux, CI installs everything, so there it fails instead: a test must
 * not stop running unnoticed.
 *
 *     test('draws', (context) => { requireTools(context, 'tmux'); ... });
 */
export function requireThat(context: Skippable, met: boolean, reason: string): asserts met {
  if (met) return;
  if (process.env.CI === 'true' && process.platform === 'linux')
    throw new Error(`This test ${reason}, and CI may not skip it.`);
  context.skip(reason);
}

export function requireRoot(context: Skippable): void {
  requireThat(context, process.getuid?.() === 0, 'needs root');
}

export function requireTools(context: Skippable, ...tools: string[]): void {
  const missing = tools.filter((tool) => findTool(tool) === undefined);
  requireThat(context, missing.length === 0, `needs ${missing.join(' and ')} on PATH`);
}

/** The path of an executable on PATH. */
export function findTool(name: string): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter);
  return directories.map((directory) => join(directory, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
