// Peers: other processes, or worker threads, that run the functions that a test sends them.
import { spawn, spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import type { OpenOptions, ShmCache } from 'shmcache';
import { onTestFinished } from 'vitest';
import type { seededRandom } from './random.js';
import { processState } from './system.js';

const MAIN = fileURLToPath(new URL('peer-main.js', import.meta.url));

/** The first argument of each function that a peer runs. It lasts from one to the next. */
export interface PeerContext {
  ShmCache: typeof ShmCache;
  /** The addon. Absent with `library`. */
  native?: object;
  /** Set by `open`. */
  cache: ShmCache;
  /** For the test's own use. */
  state: Record<string, unknown>;
  /** The codes of the process's warnings, which it does not print. */
  warnings: string[];
  fs: typeof import('node:fs');
  sleep: typeof sleep;
  require: NodeJS.Require;
  seededRandom: typeof seededRandom;
}

export interface PeerOptions {
  /** A worker thread of the test's process. It cannot have `under` or `uid`, or be stopped. */
  thread?: boolean;
  /** The path or URL of the module to load as shmcache, such as another build's. */
  library?: string | URL;
  /** A command that runs its last arguments, such as `unshare --pid --fork`. */
  under?: string[];
  /** Becomes this user once the library is loaded, which that user may have no right to read. */
  uid?: number;
  nodeFlags?: string[];
  /** Added to the test's environment. */
  env?: Record<string, string>;
}

/** An exit status, or the name of a signal. */
type Exit = number | string;

/** What a process and a thread have in common. */
interface Channel {
  pid: number;
  events: NodeJS.EventEmitter;
  /** Resolves after the last message. */
  exited: Promise<Exit>;
  stderr(): string;
  send(message: object | string): void;
  kill(pid: number): void;
}

function startProcess(argument: string, { under = [], nodeFlags = [], env }: PeerOptions): Channel {
  const [command, ...args] = [...under, process.execPath, ...nodeFlags, MAIN, argument];
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    serialization: 'advanced',
  });
  let stderr = '';
  child.stderr!.on('data', (text) => (stderr += text));
  return {
    pid: child.pid!,
    stderr: () => stderr,
    events: child,
    exited: new Promise((resolve) => child.on('close', (status, signal) => resolve(status ?? signal!))),
    // A send fails only if the peer has ended, which `exited` reports.
    send: (message) => child.send(message, () => {}),
    kill(pid) {
      if (child.exitCode !== null || child.signalCode !== null) return;
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        // The command that it runs under outlives it by a moment.
        if (error.code !== 'ESRCH') throw error;
      }
    },
  };
}

function startThread(argument: string, { nodeFlags = [], env }: PeerOptions): Channel {
  const worker = new Worker(MAIN, { argv: [argument], execArgv: nodeFlags, env: { ...process.env, ...env } });
  return {
    pid: process.pid,
    // A thread prints to the test's own.
    stderr: () => '',
    events: worker,
    exited: new Promise((resolve) => worker.on('exit', resolve)),
    send: (message) => worker.postMessage(message),
    kill: () => void worker.terminate(),
  };
}

function innermostChildOf(pid: number): number {
  const { stdout, error } = spawnSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' });
  if (error) throw error;
  return stdout === '' ? pid : innermostChildOf(parseInt(stdout));
}

function urlOf(library: string | URL): string {
  return String(library).startsWith('file:') ? String(library) : pathToFileURL(String(library)).href;
}

export type Peer = ReturnType<typeof startBarePeer>;

/** A peer with no segment open. It is killed when the running test ends. */
export function startBarePeer(options: PeerOptions = {}) {
  const { thread, library, uid, under } = options;
  const argument = JSON.stringify({ library: library && urlOf(library), uid });
  const channel = (thread ? startThread : startProcess)(argument, options);
  const pending = new Map();
  let lastId = 0;
  let pid = channel.pid;
  let killed = false;
  let failure: Error | undefined;

  channel.events.on('error', (error) => (failure = error));
  channel.events.on('message', ({ id, value, error }) => {
    const { resolve, reject } = pending.get(id);
    pending.delete(id);
    if (error) reject(Object.assign(new Error(), error));
    else resolve(value);
  });

  /**
   * Calls `work(context, ...args)` in the peer. It travels as source, so it can use nothing from its own scope.
   * Arguments and the result are cloned. Rejects if `work` throws, or if the peer ends first.
   */
  function run<Args extends unknown[], Result>(
    work: (context: PeerContext, ...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    const id = ++lastId;
    const result = new Promise<Awaited<Result>>((resolve, reject) => {
      channel.send({ id, source: String(work), args });
      pending.set(id, { resolve, reject });
    });
    void channel.exited.then((exit) => {
      // A test that kills a peer in the middle of a call need not wait for that call.
      if (killed) result.catch(() => {});
      const message = `The peer ended with ${exit}. ${channel.stderr()}`.trim();
      pending.get(id)?.reject(new Error(message, { cause: failure }));
    });
    return result;
  }

  const ready = run(() => {}).then(() => {
    if (under) pid = innermostChildOf(pid);
  });
  // If it fails to start, each run says so.
  const settled = ready.catch(() => {});

  async function kill(): Promise<void> {
    killed = true;
    if (under) await settled;
    channel.kill(pid);
    await channel.exited;
  }
  onTestFinished(kill);

  return {
    run,
    kill,
    /** Resolves once it has loaded the library. A run need not wait for that. */
    ready,
    /** In the test's pid namespace. With `under`, it is right once the peer is ready. */
    get pid() {
      return pid;
    },
    /** Opens the segment `test` as its `cache`. */
    open: (openOptions: OpenOptions) =>
      run((context, options) => void (context.cache = context.ShmCache.open('test', options)), openOptions),
    /** Resolves once SIGSTOP has taken effect. */
    async stop(): Promise<void> {
      if (thread) throw new Error('A thread cannot be stopped without its process.');
      if (under) await ready;
      process.kill(pid, 'SIGSTOP');
      while (processState(pid) !== 'T') await sleep(1);
    },
    resume: () => void process.kill(pid, 'SIGCONT'),
    /** Lets it run out of work, and returns its exit status. */
    end(): Promise<Exit> {
      channel.send('end');
      return channel.exited;
    },
  };
}

/** A peer that has the segment `test` in `dir` open as `cache`. */
export async function startPeer(dir: string, options: PeerOptions & OpenOptions = {}): Promise<Peer> {
  const { thread, library, under, uid, nodeFlags, env, ...openOptions } = options;
  const peer = startBarePeer({ thread, library, under, uid, nodeFlags, env });
  await peer.open({ dir, ...openOptions });
  return peer;
}

export function startPeers(count: number, dir: string, options: PeerOptions & OpenOptions = {}) {
  return Promise.all(Array.from({ length: count }, () => startPeer(dir, options)));
}
