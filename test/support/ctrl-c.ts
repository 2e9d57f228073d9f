import { writeFileSync } from 'node:fs';
import type { TestContext } from 'vitest';
import { dirOf, openCache } from './segments.js';
import { openTerminal } from './tmux.js';

/** Presses Ctrl-C at a program that `lock` runs. Each system has its own way to tell that the terminal has sent it. */
export async function expectOneInterruptUnderLock(
  context: TestContext,
  env?: NodeJS.ProcessEnv,
): Promise<void> {
  const dir = dirOf(openCache());
  const program = `let seen = 0;
    process.on('SIGINT', () => console.log('interrupt', ++seen));
    process.on('SIGTERM', () => process.exit(seen));
    process.stdin.on('data', () => process.kill(process.ppid, 'SIGTERM'));
    console.log('ready');`;
  writeFileSync(`${dir}/count.js`, program);
  const shell = openTerminal(context, { dir, columns: 160, rows: 50, env });
  shell.run(`shmcache lock test job -- '${process.execPath}' count.js`);
  await shell.shows('ready');
  shell.press('C-c');
  await shell.shows('interrupt 1');
  // SIGTERM makes the round trip that a second SIGINT would have made before it.
  shell.press('Enter');
  await shell.shows('[status 1]');
}
