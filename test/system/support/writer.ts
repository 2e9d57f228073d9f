// Catches a process that runs the release addon in the middle of a write.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ShmCache } from 'shmcache';
import type { Peer } from '../../support/peers.js';

/** One stripe, so that every key needs the lock, and room for values that take long to copy. */
export const ONE_LOCK = { size: '4MiB', zoneSize: '512KiB', lockStripes: 1 };
const VALUE_BYTES = 400_000;

/** Has the peer overwrite the key `busy` until `stopWriting`, each time with one byte throughout. */
export function startWriting(peer: Peer): Promise<void> {
  return peer.run((self, bytes) => {
    const values = [1, 2, 3].map((byte) => Buffer.alloc(bytes, byte));
    const write = () => {
      if (!self.state.writing) return;
      for (const value of values) self.cache.set('busy', value);
      setImmediate(write);
    };
    self.state.writing = true;
    write();
  }, VALUE_BYTES);
}

export function stopWriting(peer: Peer): Promise<void> {
  return peer.run((self) => void (self.state.writing = false));
}

export function isWholeOrMissing(value: unknown): boolean {
  return value === undefined || (Buffer.isBuffer(value) && value.equals(Buffer.alloc(VALUE_BYTES, value[0])));
}

/** Leaves the writing peer stopped with its value half written, as the stripe's odd sequence shows. */
export async function stopInMidWrite(peer: Peer, observer: ShmCache): Promise<void> {
  for (;;) {
    await peer.stop();
    if (observer.heldLocks().some(({ kind, sequence }) => kind === 'bucket' && sequence % 2 === 1)) return;
    peer.resume();
    await sleep(2);
  }
}
