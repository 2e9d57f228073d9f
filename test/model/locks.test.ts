import { execFile } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, type TestContext, test } from 'vitest';
import { requireTools } from '../support/requirements.js';

const run = promisify(execFile);

/** What spin says of locks.pml with these macros defined. */
async function search(context: TestContext, macros: string[], optimization = '-O0') {
  requireTools(context, 'spin', 'gcc');
  const cwd = mkdtempSync(join(tmpdir(), 'shmcache-spin-'));
  context.onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const options = { cwd, signal: context.signal };
  copyFileSync(new URL('locks.pml', import.meta.url), join(cwd, 'locks.pml'));
  await run('spin', ['-a', ...macros.map((macro) => `-D${macro}`), 'locks.pml'], options);
  await run('gcc', [optimization, '-w', '-DSAFETY', '-o', 'pan', 'pan.c'], options);
  return (await run('./pan', ['-w22'], options)).stdout;
}

function expectProved(report: string) {
  expect(report).toContain('errors: 0');
  expect(report).not.toMatch(/search depth too small|Search not completed|out of memory/);
}

const DEADLOCK = 'pan:1: invalid end state';
const TWO_HOLDERS = /pan:1: assertion violated .*holds/;

describe('the model of the locks', { timeout: 300_000 }, () => {
  test('has no deadlock, and no lock with two holders, for three threads of which one may die', async (context) => {
    const report = await search(context, [], '-O1');
    expectProved(report);
    expect(report).toMatch(/unreached in proctype thread\s+\(0 of/);
  });

  test.for([
    ['EVICTION_BLOCKS', DEADLOCK],
    ['NO_TAKEOVER', DEADLOCK],
    ['ROBS_THE_LIVING', TWO_HOLDERS],
    ['LOOKS_BEFORE_FLAG', /pan:1: assertion violated .*(holds|sweepRecorded)/],
    ['SWEEP_FORGOTTEN', /pan:1: assertion violated .*sweepRecorded/],
    ['TRY_IGNORES_INTENT', /pan:1: assertion violated .*intent/],
  ] as const)('fails with the mistake %s', async ([mistake, finding], context) => {
    expect(await search(context, [mistake, 'THREADS=2'])).toMatch(finding);
  });
});
