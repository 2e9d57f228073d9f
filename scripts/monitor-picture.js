// Makes docs/monitor.svg: runs the built `shmcache top` in tmux over four busy processes and draws its screen.
import { execFileSync, fork } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ShmCache } from 'shmcache';
import { screenToSvg } from './picture/screen-to-svg.js';

const SIZE = { columns: 120, rows: 40 };
/** The monitor leaves the last column and row of its terminal empty. */
const TERMINAL = ['-x', String(SIZE.columns + 1), '-y', String(SIZE.rows + 1)];
/** Long enough for the cache and the charts to fill. */
const RUN_MS = 35_000;

/** @param {string} path @returns {string} */
const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const dir = mkdtempSync('/dev/shm/shop-');
const env = { ...process.env, SHMCACHE_DIR: dir, LC_ALL: 'C.UTF-8', NO_COLOR: undefined };
/** @param {string[]} args @returns {string} */
const tmux = (...args) =>
  execFileSync('tmux', ['-f', '/dev/null', '-S', join(dir, 'tmux'), ...args], { env, encoding: 'utf8' });

ShmCache.create('shop', { dir, size: '32MiB' }).close();
const workers = ['1', '2', '3', '4'].map((number) =>
  fork(inProject('scripts/picture/shop-worker.js'), ['shop', number], { env }),
);
try {
  const top = [process.execPath, inProject('bin/shmcache.js'), 'top', 'shop', '--interval', '500ms'];
  tmux('new-session', '-d', ...TERMINAL, ...top);
  await sleep(RUN_MS);
  const screen = tmux('capture-pane', '-e', '-p', '-N');
  tmux('kill-server');
  writeFileSync(inProject('docs/monitor.svg'), screenToSvg(screen, SIZE));
  console.log('Wrote docs/monitor.svg');
} finally {
  for (const worker of workers) worker.kill();
  rmSync(dir, { recursive: true, force: true });
}
