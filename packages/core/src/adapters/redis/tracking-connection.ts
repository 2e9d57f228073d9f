import type { Redis, RedisOptions } from 'ioredis';
import type { Settings } from './options.js';
import { identifyServer, isDenial, refusal } from './server.js';

const CHANNEL = '__redis__:invalidate';
const MIN_PATIENCE_MS = 2000;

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
    this.#redis = client.duplicate(overrides(Math.max(2 * settings.maxStalenessMs, MIN_PATIENCE_MS)));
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
    const remedy = error.message.startsWith('NOPERM')
      ? `Grant the user ${aclRules}.`
      : 'Use Redis 6 or later, or Valkey, with that command enabled and no proxy in between.';
    throw refusal(`needs ${command}, but the server answered "${error.message.trim()}". ${remedy}`, error);
  }
}
