import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { BIN } from './cli.js';

export const WAIT = { timeout: 30_000, interval: 50 };
export const SHMCACHE = `'${process.execPath}' '${BIN}'`;

/** A shell in a real terminal, on a tmux server of its own that ends with the test. */
export function openTerminal(dir: string, env: NodeJS.ProcessEnv = {}) {
  const socket = ['-u', '-f', '/dev/null', '-S', join(dir, 'tmux')];
  const shellEnv = {
    ...process.env,
    ...{ SHMCACHE_DIR: dir, LC_ALL: 'C.UTF-8', PS1: '$ ', HISTFILE: '/dev/null' },
    ...{ NO_COLOR: undefined, FORCE_COLOR: undefined },
    ...env,
  };
  const tmux = (...args: string[]) =>
    execFileSync('tmux', [...socket, ...args], { env: shellEnv, encoding: 'utf8' });
  tmux('new-session', '-d', '-x', '80', '-y', '24', 'bash', '--norc', '--noprofile');
  onTestFinished(() => void spawnSync('tmux', [...socket, 'kill-server']));

  const screen = (...flags: string[]) => tmux('capture-pane', '-p', ...flags).replace(/\n$/, '');
  const ask = (format: string) => tmux('display-message', '-p', format).trim();
  const terminal = {
    tmux,
    screen,
    ask,
    press: (...keys: string[]) => void tmux('send-keys', ...keys),
    run(command: string) {
      tmux('send-keys', '-l', command);
      tmux('send-keys', 'Enter');
    },
    /** Waits for a screen that matches every pattern. */
    shows: (...patterns: (string | RegExp)[]) =>
      vi.waitFor(() => {
        const text = screen();
        for (const pattern of patterns) expect(text).toMatch(pattern);
        return text;
      }, WAIT),
    /** Waits for the normal screen, with its cursor and its line wrapping. */
    restored: () =>
      vi.waitFor(() => expect(ask('#{alternate_on} #{cursor_flag} #{wrap_flag}')).toBe('0 1 1'), WAIT),
  };
  return terminal;
}
