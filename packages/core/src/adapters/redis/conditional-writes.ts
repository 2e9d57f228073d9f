// How a loaded value gets into Redis, and out again, without undoing anybody's write.

import type { Redis } from 'ioredis';
import { isDenial } from './server.js';
import type { Payload } from './value-format.js';

/**
 * With no replacement, or one that Redis refuses, the value goes all the same. The arguments after the old value
 * are those of SET.
 */
const REPLACE_IF_UNCHANGED = `
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
local reply = ARGV[2] and redis.pcall('SET', KEYS[1], unpack(ARGV, 2))
if not reply or reply.err then redis.call('DEL', KEYS[1]) end
return reply`;

export interface RemoteValue {
  payload: Payload;
  /** Until Redis drops it. Infinity is never. */
  keepMs: number;
}

/** Resolves to whether it was stored. */
export async function storeIfAbsent(client: Redis, name: string, value: RemoteValue): Promise<boolean> {
  const { payload, keepMs } = value;
  const reply =
    keepMs === Infinity ? client.set(name, payload, 'NX') : client.set(name, payload, 'PX', keepMs, 'NX');
  return (await reply) !== null;
}

/** Without `next`, or with one that has already expired, it removes the key. */
export async function replaceIfUnchanged(
  client: Redis,
  name: string,
  old: Payload,
  next?: RemoteValue,
): Promise<void> {
  const expiry = next && next.keepMs !== Infinity ? ['PX', next.keepMs] : [];
  const replacement = next && next.keepMs > 0 ? [next.payload, ...expiry] : [];
  await client.eval(REPLACE_IF_UNCHANGED, 1, name, old, ...replacement);
}

/** For a user who may not run scripts it takes two commands, and a write between them is removed too. */
export async function removeIfUnchanged(client: Redis, name: string, old: Payload): Promise<void> {
  try {
    await replaceIfUnchanged(client, name, old);
  } catch (error) {
    if (!isDenial(error)) throw error;
    if ((await client.getBuffer(name))?.equals(Buffer.from(old))) await client.del(name);
  }
}
