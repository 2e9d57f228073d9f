import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';

export const TMPFS = process.env.SHMCACHE_DIR || '/dev/shm';

export interface Child {
  process: ChildProcessByStdio<Writable, Readable, null>;
  /** Resolves with how it ended, such as `exit status 1`, or undefined for success. */
  ended: Promise<string | undefined>;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** Exiting, unlike dying of the signal, lets each sandbox clean up. */
function exitOn(signal: NodeJS.Signals): void {
  process.exit(128 + constants.signals[signal]);
}

/** Owns a measurement's processes and files, so that none outlives it, however the run ends. */
export class Sandbox {
  readonly #dirs: string[] = [];
  readonly #children = new Set<Child>();
  readonly #deferred: (() => void)[] = [];
  readonly #onExit = (): void => {
    try {
      this.#runDeferred();
    } finally {
      this.#killAll();
      this.#removeFiles();
    }
  };

  constructor() {
    process.on('exit', this.#onExit);
    for (const signal of SIGNALS) if (!process.listeners(signal).includes(exitOn)) process.on(signal, exitOn);
  }

  /** An empty directory on tmpfs. */
  makeDir(): string {
    return this.makeDirIn(TMPFS);
  }

  makeDirIn(parent: string): string {
    const dir = mkdtempSync(join(parent, 'shmcache-bench-'));
    this.#dirs.push(dir);
    return dir;
  }

  /** For what it did not start itself. `cleanUp` runs while its processes and files are still there. */
  defer(cleanUp: () => void): void {
    this.#deferred.push(cleanUp);
  }

  /** In a process group of its own, so that its children can be ended with it. */
  spawn(program: string, args: string[], stderr: 'inherit' | 'ignore' = 'inherit'): Child {
    const started = spawn(program, args, { stdio: ['pipe', 'pipe', stderr], detached: true });
    // A broken pipe means that it ended, which `ended` tells better.
    started.stdin.on('error', () => {});
    const ended = new Promise<string | undefined>((resolve) => {
      started.on('error', (error) => resolve(error.message));
      started.on('close', (status, signal) =>
        resolve(signal ?? (status ? `exit status ${status}` : undefined)),
      );
    }).finally(() => this.#children.delete(child));
    const child: Child = { process: started, ended };
    this.#children.add(child);
    return child;
  }

  /** Runs a program to its end, and gives what it printed. */
  async output(program: string, args: string[]): Promise<string> {
    const child = this.spawn(program, args);
    const [printed, failure] = await Promise.all([text(child.process.stdout), child.ended]);
    if (failure) throw new Error(`${[program, ...args].join(' ')} ended with ${failure}\n${printed}`.trim());
    return printed;
  }

  async close(): Promise<void> {
    this.#runDeferred();
    this.#killAll();
    await Promise.all([...this.#children].map((child) => child.ended));
    this.#removeFiles();
    process.off('exit', this.#onExit);
  }

  #runDeferred(): void {
    while (this.#deferred.length > 0) this.#deferred.pop()?.();
  }

  #killAll(): void {
    for (const { process: started } of this.#children) {
      try {
        if (started.pid !== undefined) process.kill(-started.pid, 'SIGKILL');
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
      }
    }
  }

  #removeFiles(): void {
    for (const dir of this.#dirs) rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

export async function withSandbox<T>(use: (sandbox: Sandbox) => Promise<T>): Promise<T> {
  const sandbox = new Sandbox();
  try {
    return await use(sandbox);
  } finally {
    await sandbox.close();
  }
}
