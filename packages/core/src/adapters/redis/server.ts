// Which server a connection leads to, and which setups are refused.

import type { Redis } from 'ioredis';
import { ShmCacheError } from '../../index.js';

/** Error replies about the server's state or the login, which say nothing of the command. */
const UNRELATED_REPLY =
  /^(LOADING|BUSY|MASTERDOWN|TRYAGAIN|NOAUTH|WRONGPASS|DENIED|ERR max number of clients)/;

export function refusal(reason: string, cause?: unknown): ShmCacheError {
  return new ShmCacheError('UNSUPPORTED', `RedisTier ${reason}`, cause === undefined ? {} : { cause });
}

export function isRefusal(error: unknown): error is ShmCacheError {
  return error instanceof ShmCacheError && error.code === 'UNSUPPORTED';
}

/** The server itself has answered so. After any other error, the command may or may not have run. */
export function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError';
}

/** The server does not have the command, or does not allow it. */
export function isDenial(error: unknown): error is Error {
  return isReply(error) && !UNRELATED_REPLY.test(error.message);
}

export function clusterRefusal(): ShmCacheError {
  return refusal(
    'does not support Redis Cluster, where each node tracks only its own keys. ' +
      'Use a standalone server, with or without Sentinel.',
  );
}

/** A name for the running server. It changes with a restart or a failover, unless INFO is denied. */
export async function identifyServer(connection: Redis): Promise<string> {
  let info: string;
  try {
    info = await connection.info('server');
  } catch (error) {
    if (!isDenial(error)) throw error;
    return addressOf(connection, error);
  }
  const mode = /^(?:redis|server)_mode:(\w+)/m.exec(info)?.[1];
  if (mode === 'cluster') throw clusterRefusal();
  if (mode === 'sentinel') {
    throw refusal("is connected to a Sentinel, which holds no data. Use ioredis's `sentinels` option.");
  }
  return /^run_id:(\w+)/m.exec(info)?.[1] ?? addressOf(connection);
}

function addressOf({ options }: Redis, cause?: Error): string {
  if (options.sentinels) {
    throw refusal('needs INFO under Sentinel, to notice a failover. Grant the user +info.', cause);
  }
  return options.path ?? `${options.host}:${options.port}`;
}
