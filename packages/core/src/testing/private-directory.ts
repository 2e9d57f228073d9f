// Directories that go when this thread ends, however it ends.

import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';

const PARENT = Symbol.for('shmcache.testing.parent');

/** Jest gives each test file its own globals, with a copy of `process` that never exits. */
const thread = runInThisContext('globalThis') as typeof globalThis & { [PARENT]?: string };

export function makePrivateDirectory(): string {
  if (thread[PARENT] === undefined || !existsSync(thread[PARENT])) thread[PARENT] = makeParent();
  return mkdtempSync(join(thread[PARENT], 'segments-'));
}

export function removeDirectory(dir: string): void {
  rmSync(dir, { recursive: true, force: true });
}

/** Not in /dev/shm, where a container has room for only one or two test files at a time. */
function makeParent(): string {
  const parent = mkdtempSync(join(tmpdir(), 'shmcache-testing-'));
  thread.process.once('exit', () => removeDirectory(parent));
  removeOnceKilled(parent);
  return parent;
}

/** Test runners kill their workers, which then run no listener. A shell that reads from us sees its input end. */
function removeOnceKilled(dir: string): void {
  try {
    const shell = spawn('/bin/sh', ['-c', 'read line; rm -rf -- "$1"', 'sh', dir], {
      // Out of reach of Ctrl-C.
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    shell.on('error', () => {}).unref();
    (shell.stdin as Socket).unref();
  } catch {
    // Where there is no shell, or no leave to start one, the listener is all that can be done.
  }
}
