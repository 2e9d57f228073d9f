import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from '../support/servers.js';

/** The app's source of data. It answers a name with its version: `v1`, until that is changed. */
export class Origin {
  readonly #versions = new Map<string, number>();
  readonly #requests = new Map<string, number>();
  readonly #holds = new Map<string, Promise<void>>();
  readonly #server = createServer(async (request, response) => {
    const name = request.url!.slice(1);
    const version = this.#versions.get(name) ?? 1;
    this.#requests.set(name, this.requestsFor(name) + 1);
    await this.#holds.get(name);
    // A connection that is kept may time out just as it is used again.
    response.setHeader('connection', 'close').end(`v${version}`);
  });

  /** Resolves to its URL. */
  async start(): Promise<string> {
    await once(this.#server.listen(0, LOOPBACK), 'listening');
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}`;
  }

  change(name: string): void {
    this.#versions.set(name, (this.#versions.get(name) ?? 1) + 1);
  }

  requestsFor(name: string): number {
    return this.#requests.get(name) ?? 0;
  }

  /** Until the returned function is called, a request reads the name's version but is not answered. */
  hold(name: string): () => void {
    let release!: () => void;
    this.#holds.set(name, new Promise((resolve) => (release = resolve)));
    return release;
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}
