import { execFile } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, type TestContext } from 'vitest';
import { requireTools } from '../support/requirements.js';

const run = promisify(execFile);

/** What spin says of a model with these macros defined. */
export async function search(context: TestContext, model: string, macros: string[], optimization = '-O0') {
  requireTools(context, 'spin', 'gcc');
  const cwd = mkdtempSync(join(tmpdir(), 'shmcache-spin-'));
  context.onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const options = { cwd, signal: context.signal };
  copyFileSync(new URL(model, import.meta.url), join(cwd, model));
  await run('spin', ['-a', ...macros.map((macro) => `-D${macro}`), model], options);
  await run('gcc', [optimization, '-w', '-DSAFETY', '-o', 'pan', 'pan.c'], options);
  return (await run('./pan', ['-w22'], options)).stdout;
}

export function expectProved(report: string) {
  expect(report).toContain('errors: 0');
  expect(report).not.toMatch(/search depth too small|Search not completed|out of memory/);
}

export const DEADLOCK = 'pan:1: invalid end state';
