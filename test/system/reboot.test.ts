// Peers of the next boot see another boot id, and a wall clock that has moved on while the machine was down.
import { copyFileSync, readFileSync } from 'node:fs';
import { describe, expect, test, type TestContext } from 'vitest';
import { type Peer, type PeerContext, startPeer } from '../support/peers.js';
import { diskDir, openCache } from '../support/segments.js';
import { anotherBoot, wallClock } from './support/namespaces.js';
import { ONE_LOCK, startWriting, stopInMidWrite } from './support/writer.js';

const HOUR = 3_600_000;

/** Returns what starts a peer in the next boot. None of them waits for a lock. */
function reboot(context: TestContext, dir: string, downtime: string) {
  const under = [...anotherBoot(context), ...wallClock(context, downtime)];
  return (readOnly = false) => startPeer(dir, { readOnly, lockTimeout: 0, under });
}

/** Leaves entries, a held lock and a lease. Returns the lock's token. */
function useSegment(self: PeerContext, hour: number): number {
  self.cache.set('lasting', 1);
  self.cache.set('one hour', 1, { ttl: hour });
  self.cache.set('five hours', 1, { ttl: 5 * hour });
  void self.cache.fetch('loading', () => new Promise(() => undefined));
  return (self.state.lock = self.cache.tryLock('job')!).token;
}

function hoursLeft(peer: Peer) {
  return peer.run(({ cache }, hour) => {
    const left = (key: string) => Math.round((cache.info(key)!.ttl ?? NaN) / hour) || 'no end';
    return Object.fromEntries([...cache.keys()].map((key) => [key, left(key)]));
  }, HOUR);
}

async function expectNothingHeld(peer: Peer, oldToken: number) {
  const found = await peer.run(async ({ cache }) => ({
    token: cache.tryLock('job')?.token,
    loaded: await cache.fetch('loading', () => 'loaded', { timeout: 0 }),
    problems: cache.verify().problems,
    held: cache.heldLocks(),
    attachments: cache.inspect().attachments.length,
  }));
  expect(found).toMatchObject({ loaded: 'loaded', problems: [], held: [], attachments: 1 });
  expect(found.token).toBeGreaterThan(oldToken);
}

describe('a segment whose last process has ended in good order', () => {
  async function closedSegment(end = (peer: Peer) => peer.run(({ cache }) => cache.close())) {
    const dir = diskDir();
    const peer = await startPeer(dir, ONE_LOCK);
    const token = await peer.run(useSegment, HOUR);
    await end(peer);
    await peer.end();
    return { dir, token };
  }

  test('opens whole, less the time that has passed, also for a reader that comes first', async (context) => {
    const { dir, token } = await closedSegment();
    const start = reboot(context, dir, '+2h');
    const bytes = readFileSync(`${dir}/test.shmcache`);
    const left = { lasting: 'no end', 'five hours': 3 };

    const reader = await start(true);
    expect(await hoursLeft(reader)).toEqual(left);
    expect(readFileSync(`${dir}/test.shmcache`).equals(bytes)).toBe(true);

    const writer = await start();
    expect(await hoursLeft(writer)).toEqual(left);
    expect(await hoursLeft(reader)).toEqual(left);
    await expectNothingHeld(writer, token);
  });

  test('opens whole when that process ran out of work without closing it', async (context) => {
    const { dir } = await closedSegment(() => Promise.resolve());
    const writer = await reboot(context, dir, '+2h')();
    expect(await hoursLeft(writer)).toEqual({ lasting: 'no end', 'five hours': 3 });
  });

  test('gains no time from a wall clock that has gone back', async (context) => {
    const { dir } = await closedSegment();
    const writer = await reboot(context, dir, '-2h')();
    expect(await hoursLeft(writer)).toEqual({ lasting: 'no end', 'one hour': 1, 'five hours': 5 });
  });

  test('opens whole though an earlier process died in it with a lock', async (context) => {
    const dir = diskDir();
    const start = reboot(context, dir, '+2h');
    const last = openCache({ dir, ...ONE_LOCK });
    const victim = await startPeer(dir);
    const token = await victim.run(useSegment, HOUR);
    await startWriting(victim);
    await stopInMidWrite(victim, last);
    await victim.kill();
    last.close();

    const writer = await start();
    expect(await hoursLeft(writer)).toMatchObject({ lasting: 'no end', 'five hours': 3 });
    await expectNothingHeld(writer, token);
  });
});

test('a segment that was in use when the machine went down opens empty, for readers too', async (context) => {
  const [before, dir] = [diskDir(), diskDir()];
  const start = reboot(context, dir, '+1m');
  const observer = openCache({ dir: before, ...ONE_LOCK });
  const peer = await startPeer(before);
  const token = await peer.run(useSegment, HOUR);
  const { version } = observer.info('lasting')!;
  await startWriting(peer);
  await stopInMidWrite(peer, observer);
  copyFileSync(observer.path, `${dir}/test.shmcache`);

  const reader = await start(true);
  expect(await hoursLeft(reader)).toEqual({});
  expect(await reader.run(({ cache }) => [cache.has('lasting'), cache.heldLocks()])).toEqual([false, []]);

  const writer = await start();
  expect(await hoursLeft(writer)).toEqual({});
  const reused = await writer.run(({ cache }) => (cache.set('lasting', 2), cache.info('lasting')!.version));
  expect(reused).not.toBe(version);
  expect(await reader.run(({ cache }) => cache.get('lasting'))).toBe(2);
  await expectNothingHeld(writer, token);
});

test('so does one whose last process called process.exit without closing it', async (context) => {
  const dir = diskDir();
  const peer = await startPeer(dir, ONE_LOCK);
  const token = await peer.run(useSegment, HOUR);
  await peer.run(() => void setImmediate(() => process.exit()));
  await peer.end();

  const writer = await reboot(context, dir, '+1m')();
  expect(await hoursLeft(writer)).toEqual({});
  await expectNothingHeld(writer, token);
});
