import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'vitest';
import { freePort, LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';

export const NEXT = 'node_modules/next/dist/bin/next';

/** The arguments of `node` for each way to serve an app. */
export const START = [NEXT, 'start', '--hostname', LOOPBACK];
export const DEV = [NEXT, 'dev', '--hostname', LOOPBACK];
export const STANDALONE = ['server.js'];

type Init = RequestInit & { headers?: Record<string, string> };

const running = new Set<Server>();

export const stopServers = () => Promise.all([...running].map((server) => server.stop()));

export class Server {
  log = '';
  readonly #process: ChildProcess;
  readonly #closed: Promise<unknown>;

  private constructor(
    readonly url: string,
    process: ChildProcess,
  ) {
    this.#process = process;
    this.#closed = once(process, 'close');
    for (const output of [process.stdout!, process.stderr!]) output.on('data', (text) => (this.log += text));
    running.add(this);
  }

  static async start(cwd: string, args: string[], env: NodeJS.ProcessEnv): Promise<Server> {
    const port = await freePort();
    const options = { cwd, env: { ...env, PORT: String(port), HOSTNAME: LOOPBACK }, detached: true };
    const server = new Server(`http://${LOOPBACK}:${port}`, spawn(process.execPath, args, options));
    await eventually(() => expect(server.log).toContain('Ready'));
    return server;
  }

  async request(path: string, init?: Init): Promise<{ body: string; headers: Headers }> {
    // A connection that is kept may time out just as it is used again.
    const headers = { ...init?.headers, connection: 'close' };
    const response = await fetch(this.url + path, { ...init, headers });
    const body = await response.text();
    if (!response.ok) throw new Error(`${path} was answered with ${response.status}\n${this.log}`);
    return { body, headers: response.headers };
  }

  /** What a page shows between brackets: its release, and its data's version. */
  async shows(path: string): Promise<string | undefined> {
    return shownIn((await this.request(path)).body);
  }

  /** Likewise, followed by what Next.js says of its cache. */
  async answers(path: string): Promise<string> {
    const { body, headers } = await this.request(path);
    return `${shownIn(body)} ${headers.get('x-nextjs-cache')}`;
  }

  async revalidate(
    what: { path: string; type?: 'layout' } | { tag: string; profile: unknown },
    at = '/revalidate',
  ): Promise<void> {
    await this.request(at, { method: 'POST', body: JSON.stringify(what) });
  }

  async stop(): Promise<void> {
    // Its whole group, since `next dev` serves from a child.
    if (running.delete(this) && this.#process.exitCode === null) process.kill(-this.#process.pid!, 'SIGKILL');
    await this.#closed;
  }
}

const shownIn = (body: string) => /\[(\w+ v\d+)\]/.exec(body)?.[1];
