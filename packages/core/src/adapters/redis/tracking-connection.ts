import type { Redis, RedisOptions } from 'ioredis';
import type { Settings } from './options.js';
import { identifyServer, isDenial, refusal } from './server.js';
import { waitAtMost } from './wait-at-most.js';

const CHANNEL = '__redis__:invalidate';
const MIN_TIMEOUT_MS = 2000;
/** However loose the bound, a connection that hangs at its start is given up this soon. */
const OPEN_TIMEOUT_MS = 10_000;

export interface TrackingEvents {
  /** The keys, without their prefix, that were written, deleted, expired or evicted. */
  changed(keys: string[]): void;
  /** A database was flushed: any key may have changed. */
  flushed(): void;
  lost(error: Error): void;
}

/**
 * One connection on which the server reports every change under a prefix. It redirects its tracking to
 * itself, so tracking and delivery cannot fail apart. It never reconnects: a gap must not go unnoticed.
 */
export class TrackingConnection {
  readonly #redis: Redis;
  readonly #prefix: string;
  /** ioredis reports the cause as an event, and then only that the connection is closed. */
  #lastError: Error | undefined;

  constructor(client: Redis, settings: Settings, events?: TrackingEvents) {
    this.#prefix = (client.options.keyPrefix ?? '') + settings.prefix;
    this.#redis = client.duplicate(overrides(Math.max(2 * settings.maxStalenessMs, MIN_TIMEOUT_MS)));
    this.#redis.on('error', (error: Error) => (this.#lastError = error));
    if (events === undefined) return;

    const prefixBytes = Buffer.byteLength(this.#prefix);
    this.#redis.on('end', () => events.lost(this.#lastError ?? new Error('The connection was closed.')));
    this.#redis.on('messageBuffer', (_channel: Buffer, keys: unknown) => {
      // Anything but a list is the null of a flush, or somebody's PUBLISH on the channel.
      if (Array.isArray(keys)) events.changed(keys.map((key: Buffer) => key.toString('utf8', prefixBytes)));
      else events.flushed();
    });
  }

  /** Starts tracking, and tells which server does it. Throws UNSUPPORTED if that server will not. */
  async open(): Promise<string> {
    const opening = this.#startTracking();
    if (await waitAtMost(OPEN_TIMEOUT_MS, opening)) return opening;
    throw new Error(`A new connection timed out after ${OPEN_TIMEOUT_MS} ms.`);
  }

  /**
   * Resolves once every write made before the call has been reported. That takes two round trips: the server
   * broadcasts at the end of a pass of its event loop, so the first pong may overtake a write of its pass.
   */
  async catchUp(): Promise<void> {
    await this.#redis.ping();
    await this.#redis.ping();
  }

  close(): void {
    this.#redis.disconnect();
  }

  async #startTracking(): Promise<string> {
    const redis = this.#redis;
    await redis.connect().catch((error: unknown) => Promise.reject(this.#lastError ?? (error as Error)));
    const server = await identifyServer(redis);
    const id = await required('CLIENT ID', '+client|id', redis.client('ID'));
    const tracking = ['TRACKING', 'ON', 'REDIRECT', id, 'BCAST', 'PREFIX', this.#prefix];
    await required('CLIENT TRACKING', '+client|tracking', redis.call('CLIENT', tracking));
    await required(`SUBSCRIBE ${CHANNEL}`, `+subscribe &${CHANNEL}`, redis.subscribe(CHANNEL));
    await required('PING', '+ping', redis.ping());
    return server;
  }
}

function overrides(timeoutMs: number): RedisOptions {
  return {
    // ioredis 6 speaks RESP3 by default, and discards its invalidation pushes.
    protocol: 2,
    replyMapping: 'legacy',
    connectionName: 'shmcache-listener',
    lazyConnect: true,
    retryStrategy: null,
    sentinelRetryStrategy: () => null,
    reconnectOnError: null,
    enableOfflineQueue: false,
    enableReadyCheck: false,
    enableAutoPipelining: false,
    connectTimeout: timeoutMs,
    commandTimeout: timeoutMs,
    disconnectTimeout: 0,
  };
}

async function required<T>(command: string, aclRules: string, reply: Promise<T>): Promise<T> {
  try {
    return await reply;
  } catch (error) {
    if (!isDenial(error)) throw error;
    const answer = error.message.trim();
    throw refusal(
      `needs ${command}, but the server answered "${answer}". ${remedyFor(answer, aclRules)}`,
      error,
    );
  }
}

function remedyFor(answer: string, aclRules: string): string {
  if (answer.startsWith('NOPERM')) return `Grant the user ${aclRules}.`;
  if (/\bRESP[23]\b/.test(answer)) {
    return (
      'It tracks keys only over RESP3, as Redis Cloud and Redis Software do, and ioredis passes on no ' +
      'invalidations there. No setting helps: use Redis Open Source or Valkey, or the client without a tier.'
    );
  }
  return (
    'Use Redis 6 or later, or Valkey, with that command enabled and no proxy in between. ' +
    'Redis Cloud and Redis Software are not supported, in any version.'
  );
}
