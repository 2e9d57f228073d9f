// Another Node process, which runs what a test sends it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { NamedLock, OpenOptions, ShmCache } from 'shmcache';
import { onTestFinished, vi } from 'vitest';

const MAIN = fileURLToPath(new URL('peer-main.js', import.meta.url));

export const PATIENTLY = { timeout: 50_000, interval: 5 };

/** What lasts from one function to the next. */
export interface Self {
  ShmCache: typeof ShmCache;
  require: NodeJS.Require;
  /** The codes of the process's warnings. */
  warnings: string[];
  cache: ShmCache;
  lock: NamedLock;
  busy: boolean;
}

export interface PeerOptions {
  /** A command that runs its last arguments, such as `unshare --pid --fork`. */
  under?: string[];
  /** Becomes this user once the library is loaded, which that user may have no right to read. */
  uid?: number;
  nodeFlags?: string[];
  env?: Record<string, string>;
}

function innermostChildOf(pid: number): number {
  const children = execFileSync('sh', ['-c', `pgrep -P ${pid} || true`], { encoding: 'utf8' });
  return children === '' ? pid : innermostChildOf(parseInt(children));
}

export class Peer {
  /** In the test's own pid namespace. */
  pid: number;
  readonly #child;
  readonly #exit: Promise<unknown[]>;
  readonly #waiting = new Map<number, (reply: { result?: unknown; error?: object }) => void>();
  #lastId = 0;
  #stderr = '';

  private constructor({ under = [], nodeFlags = [], env }: PeerOptions) {
    const [command, ...args] = [...under, process.execPath, ...nodeFlags, MAIN];
    this.#child = spawn(command!, args, { env: { ...process.env, ...env } });
    this.pid = this.#child.pid!;
    this.#exit = once(this.#child, 'exit');
    this.#child.stderr.on('data', (text) => (this.#stderr += text));
    this.#child.stdin.on('error', () => undefined);
    createInterface({ input: this.#child.stdout }).on('line', (line) => {
      const reply = JSON.parse(line);
      this.#waiting.get(reply.id)!(reply);
    });
  }

  /** It is killed when the running test ends. */
  static async start(options: PeerOptions = {}): Promise<Peer> {
    const peer = new Peer(options);
    onTestFinished(() => peer.kill());
    await peer.run((_, uid) => {
      if (uid === 0) return;
      process.setgroups!([]);
      process.setgid!(uid);
      process.setuid!(uid);
    }, options.uid ?? 0);
    if (options.under) peer.pid = innermostChildOf(peer.pid);
    return peer;
  }

  /** Starts one with the segment `test` open as its `cache`. */
  static async open(openOptions: OpenOptions, options?: PeerOptions): Promise<Peer> {
    const peer = await Peer.start(options);
    await peer.open(openOptions);
    return peer;
  }

  open(options: OpenOptions): Promise<void> {
    return this.run((self, options) => void (self.cache = self.ShmCache.open('test', options)), options);
  }

  /** `work` travels as source, so it sees only its arguments. They and its result travel as JSON. */
  async run<A extends unknown[], R>(work: (self: Self, ...args: A) => R, ...args: A): Promise<Awaited<R>> {
    const id = ++this.#lastId;
    const reply = new Promise<{ result?: unknown; error?: object }>((resolve) =>
      this.#waiting.set(id, resolve),
    );
    this.#child.stdin.write(`${JSON.stringify({ id, source: String(work), args })}\n`);
    const ended = this.#exit.then((how) => ({
      error: { message: `The peer ended: ${how.join(' ')} ${this.#stderr}` },
    }));
    const outcome = await Promise.race([reply, ended]);
    if (outcome.error) throw Object.assign(new Error(), outcome.error);
    return (outcome as { result: Awaited<R> }).result;
  }

  async stop(): Promise<void> {
    process.kill(this.pid, 'SIGSTOP');
    const stopped = () => readFileSync(`/proc/${this.pid}/status`, 'utf8').includes('State:\tT');
    await vi.waitUntil(stopped, { ...PATIENTLY, interval: 1 });
  }

  resume(): void {
    process.kill(this.pid, 'SIGCONT');
  }

  async kill(): Promise<void> {
    if (this.#child.exitCode === null && this.#child.signalCode === null) process.kill(this.pid, 'SIGKILL');
    await this.#exit;
  }

  /** Lets it run out of work, and returns its exit status. */
  async end(): Promise<unknown> {
    this.#child.stdin.end();
    return (await this.#exit)[0];
  }
}
