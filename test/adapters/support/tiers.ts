import { Redis, type RedisOptions } from 'ioredis';
import { Redis as Redis5 } from 'ioredis5';
import type { OpenOptions } from 'shmcache';
import { RedisTier, type RedisTierOptions } from 'shmcache/redis';
import { expect, onTestFinished, vi } from 'vitest';
import { startPeer } from '../../support/peers.js';
import { openCache, tempDir } from '../../support/segments.js';
import { LOOPBACK } from '../../support/servers.js';
import { processState } from '../../support/system.js';
import { eventually } from '../../support/waiting.js';

/** So loose that no lapse can explain a fresh read: only an invalidation can. */
export const NEVER_LAPSES = 600_000;

/** For `describe.each`. */
export const CLIENTS = [
  { version: 6, Client: Redis },
  { version: 5, Client: Redis5 as unknown as typeof Redis },
];

interface Setup extends RedisTierOptions {
  /** Tiers with one directory share a segment, and so are on one host. Default: a new host. */
  dir?: string;
  segment?: OpenOptions;
  client?: RedisOptions;
  Client?: typeof Redis;
}

/** A tier with its own handle and client, as a process has. */
export function openTier(
  port: number,
  { dir = tempDir(), segment, client: settings, Client = Redis, ...options }: Setup = {},
) {
  const cache = openCache({ ...segment, dir });
  const client = new Client({ host: LOOPBACK, port, retryStrategy: () => 20, ...settings });
  client.on('error', () => {});
  const errors: Error[] = [];
  const onError = (error: Error) => errors.push(error);
  const tier = new RedisTier(cache, client, {
    maxStaleness: NEVER_LAPSES,
    maxLocalTtl: NEVER_LAPSES,
    onError,
    ...options,
  });
  onTestFinished(() => {
    tier.close();
    client.disconnect();
  });
  const remoteReads = vi.spyOn(client, 'getBuffer').mock;

  async function read(key: string) {
    const before = remoteReads.calls.length;
    const value = await tier.get(key);
    return { value, from: remoteReads.calls.length === before ? 'segment' : 'redis' };
  }

  return {
    dir,
    cache,
    client,
    tier,
    errors,
    read,
    serving: () => eventually(() => expect(tier.serving).toBe(true)),
    /** Reads until the segment serves `value`. */
    warm: (key: string, value: unknown) =>
      eventually(async () => expect(await read(key)).toEqual({ value, from: 'segment' })),
    /** The segment's keys for copies and their placeholders. */
    copies: () => [...cache.keys()].filter((key) => key.includes(':copy')),
  };
}

/** A process that is the listener of the host in `dir` by the time this resolves. */
export async function startListener(port: number, dir: string, maxStaleness: number) {
  const peer = await startPeer(dir, { size: '4MiB' });
  await peer.run(
    async ({ cache, require, sleep, state }, address, maxStaleness) => {
      const { Redis } = require('ioredis');
      const { RedisTier } = require('shmcache/redis');
      const tier = (state.tier = new RedisTier(cache, new Redis(address), { maxStaleness, onError() {} }));
      while (!(tier.listening && tier.serving)) await sleep(5);
    },
    { host: LOOPBACK, port },
    maxStaleness,
  );
  /** It stops itself, between two calls. A signal from outside could catch it with an engine lock held. */
  async function stop() {
    peer.run(() => process.kill(process.pid, 'SIGSTOP')).catch(() => {});
    await eventually(() => expect(processState(peer.pid)).toBe('T'));
  }
  return { stop, resume: peer.resume, kill: peer.kill };
}
