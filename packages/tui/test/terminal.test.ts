// The built command in a real terminal.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ShmCache } from 'shmcache';
import { expect, test, type TestContext, vi } from 'vitest';
import { startCli, WAIT } from '../../../test/support/cli.js';
import { openCache, tempDir } from '../../../test/support/segments.js';
import { openTerminal } from '../../../test/support/tmux.js';

/** Runs `top` so that the screen afterwards tells its status, and whether the terminal's modes are back. */
function startTop(context: TestContext, dir: string, args: string, env: NodeJS.ProcessEnv = {}) {
  const terminal = openTerminal(context, { dir, env });
  const script = join(dir, 'top.sh');
  writeFileSync(
    script,
    `modes=$(stty -g)
     sh -c 'echo $$ > "$SHMCACHE_DIR/pid"; exec "$@"' - shmcache top --interval 100ms ${args}
     echo "status $?"
     [ "$modes" = "$(stty -g)" ] && echo "modes restored"`,
  );
  terminal.type(`sh ${script}\r`);
  return { ...terminal, pid: () => Number(readFileSync(join(dir, 'pid'), 'utf8')) };
}

function idleSegment() {
  const dir = tempDir();
  openCache({ dir }).set('漢字:\x1b]0;title\x07', 'value');
  return dir;
}

test('shows every view of a running stress, follows resizes and quits', async (context) => {
  const dir = tempDir();
  ShmCache.create('load', { dir, size: '4MiB' }).close();
  const stress = startCli(
    ['stress', 'load', '--yes', '--workers', '1', '--duration', '2m', '--reads', '50%', '--keys', '200000'],
    { dir },
  );
  const top = startTop(context, dir, '');
  await top.shows('[1 Overview]', /gets +[\d.]+k? _*[▁-▇]/, 'Ring', 'Chains', 'Processes', 'Locks');

  top.press('2');
  const marks = (screen: string) => screen.replace(/^(.{0,38}).*$/gm, '$1').indexOf('●');
  const first = marks(await top.shows('[2 Zones]', /\d+k? (zones|z)\/s/));
  await vi.waitFor(() => expect(marks(top.screen())).not.toBe(first), WAIT);
  for (const [key, ...patterns] of [
    ['Enter', /Zone \d+/, 'bottom of the stack'],
    ['3', /load factor 0\.\d\d/, '●─●'],
    ['Enter', /Chain \d+/],
    ['4', '[4 Locks]', /(bucket|zone) lock \d+ +\d+ .* [\d.]+%/],
    ['5', /\d+ .* alive +[\d.]+[kM]? +[\d.]+[kM]? +[\d.]+%/],
    ['6', '[Hottest]', /▸ \S+ +■+ +[\d.]+%/],
    ['Enter', 'Entry', /bucket +\d+ +hash/],
  ] as [string, ...(string | RegExp)[]][]) {
    top.press(key);
    await top.shows(...patterns);
  }

  top.press('1');
  top.tmux('resize-window', '-x', '160', '-y', '50');
  await top.shows('Hot keys', /^(.*\n){48}.{153}q quit\n$/);
  top.tmux('resize-window', '-x', '40', '-y', '10');
  await top.shows('this is 40x10');
  top.tmux('resize-window', '-x', '80', '-y', '24');
  await top.shows(/^shmcache load.*\n.*\n.*\n([╭│╰].{77}[╮│╯]\n){19}.{73}q quit\n$/);
  top.press('q');
  await top.shows('top.sh', 'status 0', 'modes restored');
  await top.restored();
  stress.child.kill('SIGINT');
  await stress.result;
});

test.for([
  ['C-c', 0],
  ['SIGTERM', 143],
  ['SIGHUP', 129],
] as const)('%s restores the terminal', async ([how, status], context) => {
  const top = startTop(context, idleSegment(), '');
  await top.shows('Healthy');
  expect(top.query('#{alternate_on} #{cursor_flag}')).toBe('1 0');
  if (how === 'C-c') top.press(how);
  else process.kill(top.pid(), how);
  await top.shows(`status ${status}`, 'modes restored');
  await top.restored();
});

test('a crash restores the terminal and leaves its message readable', async (context) => {
  const dir = idleSegment();
  const preload = join(dir, 'crash.cjs');
  writeFileSync(preload, `process.on('SIGUSR2', () => { throw new Error('out of the blue'); });`);
  const top = startTop(context, dir, '', { NODE_OPTIONS: `--require ${preload}` });
  await top.shows('Healthy');
  process.kill(top.pid(), 'SIGUSR2');
  await top.shows('out of the blue', 'modes restored');
  await top.restored();
});

test('Ctrl-Z gives the terminal back until fg', async (context) => {
  const top = startTop(context, idleSegment(), '');
  await top.shows('Healthy');
  top.press('C-z');
  await top.shows('Stopped');
  await top.restored();
  top.tmux('resize-window', '-x', '100', '-y', '30');
  top.type('fg\r');
  await top.shows('Healthy', /^(.*\n){28}.{93}q quit\n$/);
  top.press('q');
  await top.shows('status 0', 'modes restored');
});

test('never clears the screen, rewrites only rows that changed, and keeps columns straight', async (context) => {
  const dir = idleSegment();
  const top = startTop(context, dir, '--view keys', { NO_COLOR: '1', CI: 'true' });
  await top.shows('Healthy: idle');
  const log = join(dir, 'output');
  top.tmux('pipe-pane', `cat > ${log}`);
  top.press('s');
  await top.shows(String.raw`漢字:\x1b]0;title\x07`);
  expect(top.screen('-e')).not.toMatch(/\x1b\[(\d+;)*(3[0-8]|4[0-8]|9[0-7])[;m]/);
  // The row has two wide characters, so two characters fewer than cells.
  expect(top.screen()).toMatch(/^│ ▸ 漢字.{70}│$/m);
  await vi.waitFor(() => expect(readFileSync(log, 'utf8')).toMatch(/(shmcache[^]*){3}/), WAIT);
  expect(readFileSync(log, 'utf8')).not.toMatch(/\x1b\[\d?J|\x1b\[2K|Overview/);
});

test('a terminal that shrinks keeps its scrollback, and Ctrl-L mends a spoilt screen', async (context) => {
  const dir = idleSegment();
  const top = startTop(context, dir, '');
  await top.shows('Healthy: idle');
  const log = join(dir, 'output');
  top.tmux('pipe-pane', `cat > ${log}`);
  top.tmux('resize-window', '-x', '70', '-y', '20');
  const whole = /^shmcache test.*\n.*\n.*\n([╭│╰].{67}[╮│╯]\n){15}.{63}q quit\n$/;
  await top.shows(whole);
  writeFileSync(top.query('#{pane_tty}'), '\x1b[10Hspoilt');
  await top.shows('spoilt');
  top.press('C-l');
  await top.shows(whole);
  await vi.waitFor(() => expect(readFileSync(log, 'utf8')).toContain('spoilt'), WAIT);
  expect(readFileSync(log, 'utf8')).not.toContain('\x1b[3J');
});

test('a terminal that does not know its size gets 80x24', async (context) => {
  const terminal = openTerminal(context, { dir: idleSegment(), columns: 100, rows: 30 });
  terminal.run('stty rows 0 columns 0; shmcache top');
  await terminal.shows('Healthy', /^(.*\n){22}.{73}q quit\n+$/);
});

test('a drawing that throws restores the terminal, and its error reaches the caller', async (context) => {
  const dir = idleSegment();
  const script = join(dir, 'host.mjs');
  const built = (path: string) => new URL(`../../../dist/tui/components/${path}`, import.meta.url).href;
  writeFileSync(
    script,
    `import { createElement } from '${import.meta.resolve('react')}';
     import { runApp } from '${built('terminal/run-app.js')}';
     import { Canvas } from '${built('widgets/canvas.js')}';
     const app = () => createElement(Canvas, { draw() { throw new Error('bad drawing'); } });
     const { stdin, stdout } = process;
     await runApp(app, { stdin, stdout, theme: {} }).catch((error) => console.log('caught', error.message));`,
  );
  const terminal = openTerminal(context, { dir });
  terminal.run(`echo earlier; '${process.execPath}' ${script}`);
  await terminal.shows(/^earlier\ncaught bad drawing\n\[status 0\]/);
  await terminal.restored();
});

test('offers a list when there are several segments, in ASCII where the locale asks for it', async (context) => {
  const dir = tempDir();
  for (const name of ['first', 'second']) ShmCache.create(name, { dir, size: '1MiB' }).close();
  const top = startTop(context, dir, '', { LC_ALL: 'C' });
  await top.shows('Which segment?', '> first');
  top.press('Down');
  await top.shows('> second');
  top.press('Enter');
  await top.shows('shmcache second', 'Ring', /^[ -~\n]+$/);
  top.press('q');
  await top.shows('status 0', 'modes restored');
});

test('runMonitor ends on abort', async (context) => {
  const dir = idleSegment();
  const script = join(dir, 'host.mjs');
  writeFileSync(
    script,
    `import { runMonitor } from '${new URL('../../../dist/tui/index.js', import.meta.url).href}';
     const abort = new AbortController();
     process.once('SIGWINCH', () => abort.abort());
     await runMonitor({ segment: 'test', signal: abort.signal });
     console.log('it has returned');`,
  );
  const terminal = openTerminal(context, { dir });
  terminal.run(`'${process.execPath}' ${script}`);
  await terminal.shows('Healthy');
  terminal.tmux('resize-window', '-x', '90');
  await terminal.shows('it has returned', 'status 0');
  await terminal.restored();
});
