import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { onTestFinished, type TestContext } from 'vitest';
import { requireRoot, requireThat, requireTools } from '../../support/requirements.js';
import { tempDir } from '../../support/segments.js';

/** The command that runs another in new namespaces. Root in a container may still lack the right. */
export function unshare(context: TestContext, ...flags: string[]): string[] {
  requireRoot(context);
  requireTools(context, 'unshare', 'pgrep');
  const allowed = spawnSync('unshare', [...flags, 'true']).status === 0;
  requireThat(context, allowed, `needs the right to run unshare ${flags.join(' ')}`);
  return ['unshare', ...flags];
}

/** A directory on a tmpfs of its own. The mount is private to a process that ends with the test. */
export async function smallTmpfs(context: TestContext, size: string): Promise<string> {
  const dir = tempDir();
  const script = `mount -t tmpfs -o size=${size} tmpfs "$0" && echo mounted && exec cat`;
  const [command, ...args] = [...unshare(context, '--mount'), 'sh', '-c', script, dir];
  const keeper = spawn(command!, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exit = once(keeper, 'exit');
  onTestFinished(async () => void (keeper.stdin.end(), await exit));
  await once(keeper.stdout, 'data');
  return `/proc/${keeper.pid}/root${dir}`;
}

/** The command that runs another under a new boot id, as after a reboot, or in an LXC container. */
export function anotherBoot(context: TestContext): string[] {
  const bootId = `${tempDir()}/boot_id`;
  writeFileSync(bootId, `${randomUUID()}\n`);
  const script = 'mount --bind "$0" /proc/sys/kernel/random/boot_id && exec "$@"';
  return [...unshare(context, '--mount'), 'sh', '-c', script, bootId];
}

/** The command that runs another as systemd's ProcSubset=pid does, where there is no boot id. */
export function hiddenBoot(context: TestContext): string[] {
  const script = 'mount -t tmpfs tmpfs /proc/sys/kernel/random && exec "$@"';
  return [...unshare(context, '--mount'), 'sh', '-c', script, 'sh'];
}

/** The command that runs another with its wall clock, and no other, moved by `offset`, such as `+2h`. */
export function wallClock(context: TestContext, offset: string): string[] {
  requireTools(context, 'faketime', 'pgrep');
  return ['env', 'FAKETIME_NO_CACHE=1', 'faketime', '-m', '--exclude-monotonic', '-f', offset];
}
