import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { ShmCache } from '../../index.js';
import { hostClockMs } from './clock.js';
import { Election } from './election.js';
import { Heartbeat } from './heartbeat.js';
import { Loads } from './loads.js';
import { LocalCopies } from './local-copies.js';
import type { Settings } from './options.js';
import type { Payload, ValueFormat } from './value-format.js';

export interface Endpoints {
  cache: ShmCache;
  client: Redis;
  format: ValueFormat;
  settings: Settings;
}

const PTTL_NO_EXPIRY = -1;
const SCOPE_DIGEST_LENGTH = 10;

/**
 * The segment's side of one connection to one running server. All that it keeps in the segment is named after
 * that server, so a value from before a restart or a failover is never vouched for by a listener after it.
 */
export class Link {
  readonly loads: Loads;
  readonly election: Election;

  readonly #endpoints: Endpoints;
  readonly #copies: LocalCopies;
  readonly #heartbeat: Heartbeat;
  readonly #socket: Redis['stream'];
  #isClosed = false;

  constructor(
    endpoints: Endpoints,
    server: string,
    onFailure: (error: unknown, isNewOutage: boolean) => void,
  ) {
    const { cache, settings } = endpoints;
    const scope = scopeOf(endpoints, server);
    this.#endpoints = endpoints;
    this.#socket = endpoints.client.stream;
    this.#copies = new LocalCopies(cache, scope);
    this.#heartbeat = new Heartbeat(cache, scope, settings.maxStalenessMs);
    this.loads = new Loads(cache, scope);
    const context = { ...endpoints, server, copies: this.#copies, heartbeat: this.#heartbeat };
    this.election = new Election(context, scope, onFailure);
  }

  /**
   * Whether the client has another connection by now. When a server announces maintenance, ioredis 6 hands the
   * client off with no event, and perhaps under the same address: only the socket tells.
   */
  get isSuperseded(): boolean {
    return this.#endpoints.client.stream !== this.#socket;
  }

  get isOpen(): boolean {
    return !this.#isClosed && !this.isSuperseded;
  }

  get serving(): boolean {
    return this.isOpen && this.#heartbeat.isFresh(hostClockMs());
  }

  readLocal(key: string): Payload | undefined {
    const nowMs = hostClockMs();
    return this.#heartbeat.isFresh(nowMs) ? this.#copies.read(key, nowMs) : undefined;
  }

  /** Asks Redis, and leaves a copy if the host is serving. */
  async readRemote(key: string): Promise<Payload | undefined> {
    const { client, format, settings } = this.#endpoints;
    const name = settings.prefix + key;
    const claim = this.serving ? this.#copies.claim(key) : undefined;
    // The TTL counts from before the question, so time in transit shortens the copy's life.
    const askedAtMs = hostClockMs();
    // No MULTI, which would consume the application's WATCH: a write between the two voids the claim.
    const [bytes, pttl] = await Promise.all([client.getBuffer(name), claim && client.pttl(name)]);
    const payload = bytes === null ? undefined : format.fromReply(bytes);
    // After a reconnect or a handoff, another server may have answered.
    if (claim === undefined || !this.isOpen) return payload;

    if (payload === undefined) {
      this.#copies.forget(key);
    } else {
      const ttlMs = Number(pttl) === PTTL_NO_EXPIRY ? Infinity : Number(pttl);
      this.#copies.fill(key, claim, payload, askedAtMs + Math.min(ttlMs, settings.maxLocalTtlMs));
    }
    return payload;
  }

  /** For a write from this host, whose readers must not wait for the server's invalidation. */
  forget(key: string): void {
    this.#copies.forget(key);
    this.loads.cancel(key);
  }

  forgetCopy(key: string): void {
    this.#copies.forget(key);
  }

  close(): void {
    this.#isClosed = true;
    this.election.leave();
  }
}

/** Tiers share copies and a listener exactly when they see the same keys. */
function scopeOf({ client, settings }: Endpoints, server: string): string {
  const { username, keyPrefix } = client.options;
  const view = [server, databaseOf(client), username ?? '', (keyPrefix ?? '') + settings.prefix];
  const digest = createHash('sha256').update(JSON.stringify(view)).digest('base64url');
  return `redis:${digest.slice(0, SCOPE_DIGEST_LENGTH)}`;
}

/** `options.db` does not follow a SELECT. */
function databaseOf(client: Redis): number {
  return Number(client.condition?.select ?? client.options.db ?? 0);
}
