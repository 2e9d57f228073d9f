import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, type TestContext, vi } from 'vitest';
import { BIN } from '../support/cli.js';
import { requireTools } from '../support/requirements.js';
import { tempDir } from '../support/segments.js';

export const PATIENCE = { timeout: 30_000, interval: 25 };

/** Bash in a real terminal, with `shmcache` on its PATH and `dir` as its segment and working directory. */
export function openShell(context: TestContext, dir: string) {
  requireTools(context, 'tmux', 'bash');
  const home = tempDir();
  writeFileSync(`${home}/shmcache`, `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`, { mode: 0o755 });
  const env = { PATH: `${home}:${process.env.PATH}`, HOME: home, SHMCACHE_DIR: dir, LANG: 'C.UTF-8' };
  const tmux = (...args: string[]) =>
    execFileSync('tmux', ['-f', '/dev/null', '-S', `${home}/socket`, ...args], { env, encoding: 'utf8' });
  tmux(
    'new-session',
    '-d',
    '-x',
    '160',
    '-y',
    '50',
    '-c',
    dir,
    'env',
    'HISTFILE=',
    'PS1=$ ',
    'bash',
    '--norc',
  );
  onTestFinished(() => void tmux('kill-server'));

  const screen = () => tmux('capture-pane', '-p', '-J').replace(/ +$/gm, '');
  return {
    screen,
    title: () => tmux('display-message', '-p', '#{pane_title}'),
    type: (text: string) => void tmux('send-keys', '-l', text),
    press: (key: string) => void tmux('send-keys', key),
    /** Types a command line, after which the shell prints `[status N]`. */
    run: (line: string) => void tmux('send-keys', '-l', `clear; ${line}; echo "[status $?]"\r`),
    see: (text: string) => vi.waitFor(() => expect(screen()).toContain(text), PATIENCE),
  };
}
