import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, type TestContext, vi } from 'vitest';
import { BIN, WAIT } from './cli.js';
import { requireTools } from './requirements.js';
import { tempDir } from './segments.js';

export interface TerminalOptions {
  /** The segment directory, and the shell's working directory. */
  dir: string;
  columns?: number;
  rows?: number;
  env?: NodeJS.ProcessEnv;
}

/** Bash in a real terminal, with the built `shmcache` on its PATH, on a tmux server that ends with the test. */
export function openTerminal(context: TestContext, { dir, columns = 80, rows = 24, env }: TerminalOptions) {
  requireTools(context, 'tmux', 'bash');
  const home = tempDir();
  writeFileSync(join(home, 'shmcache'), `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`, {
    mode: 0o755,
  });
  const shellEnv = {
    ...{ PATH: `${home}:${process.env.PATH}`, HOME: home, SHMCACHE_DIR: dir, LC_ALL: 'C.UTF-8' },
    ...{ PS1: '$ ', HISTFILE: '/dev/null', ...env },
  };
  const server = ['-u', '-f', '/dev/null', '-S', join(home, 'socket')];
  const tmux = (...args: string[]) =>
    execFileSync('tmux', [...server, ...args], { env: shellEnv, encoding: 'utf8' });
  tmux('new-session', '-d', '-x', `${columns}`, '-y', `${rows}`, '-c', dir, 'bash', '--norc', '--noprofile');
  onTestFinished(() => void spawnSync('tmux', [...server, 'kill-server']));

  /** `flags` are those of tmux's `capture-pane`. */
  const screen = (...flags: string[]) => tmux('capture-pane', '-p', ...flags).replace(/\n$/, '');
  /** The value of a tmux format, such as `#{pane_title}`. */
  const query = (format: string) => tmux('display-message', '-p', format).trim();
  const type = (text: string) => void tmux('send-keys', '-l', text);
  return {
    tmux,
    screen,
    query,
    type,
    press: (...keys: string[]) => void tmux('send-keys', ...keys),
    /** Runs a command line on a cleared screen, after which the shell prints `[status N]`. */
    run: (line: string) => type(`clear; ${line}; echo "[status $?]"\r`),
    /** Waits for a screen that matches every pattern, and returns it. */
    shows: (...patterns: (string | RegExp)[]) =>
      vi.waitFor(() => {
        const text = screen();
        for (const pattern of patterns) expect(text).toMatch(pattern);
        return text;
      }, WAIT),
    /** Waits for the normal screen, with its cursor and its line wrapping. */
    restored: () =>
      vi.waitFor(() => expect(query('#{alternate_on} #{cursor_flag} #{wrap_flag}')).toBe('0 1 1'), WAIT),
  };
}
