// Runs one platform's binary, as it is packed, on one segment with this x64 process, and kills it in a write.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { inRoot } from '../lib/project.js';

/** Under qemu a check takes seconds, so only one that hangs gets here. */
const LIMIT_MS = 180_000;
const HOUR_MS = 3_600_000;
const INCREMENTS = 20_000;
const CONTESTED_BYTES = 8000;
const SAMPLES = {
  latin1: 'Grüße '.repeat(40),
  unicode: 'größer als 世界 🌍 '.repeat(40),
  number: -0.1,
  bigint: -(2n ** 62n),
  object: { id: 7, at: new Date(1e12), tags: new Set(['a']), nested: [{ ok: true }] },
  large: Buffer.alloc(1_000_000, 'in several zones'),
};

/** @typedef {import('../../dist/core/index.js').ShmCache} Cache */
/** @typedef {ReturnType<typeof startPeer>} Peer */

/**
 * @param {string} platform
 * @param {string[]} runtime The command that runs a script there.
 * @param {string} folder The unpacked tarball.
 * @returns {Promise<void>}
 */
export async function crossCheck(platform, runtime, folder) {
  const { ShmCache } = await import('../../dist/core/index.js');
  const dir = mkdtempSync('/dev/shm/shmcache-release-');
  const cache = ShmCache.create('check', { dir, size: '16MiB', lockTimeout: 60_000 });
  const peer = startPeer([...runtime, inRoot('scripts/release/peer.js'), folder, dir]);
  try {
    assert.equal(await peer.ask('platform'), platform);
    await checkValues(cache, peer);
    await checkCounting(cache, peer);
    await checkWaking(cache, peer);
    await checkKill(cache, peer);
    assert.deepEqual(cache.verify().problems, []);
  } finally {
    await peer.kill();
    cache.close();
    rmSync(dir, { recursive: true });
  }
}

/**
 * @param {string[]} command
 */
function startPeer([program = '', ...args]) {
  const child = spawn(program, args, {
    env: { ...process.env, SHMCACHE_ADDON: '', DO_NOT_TRACK: '1', BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0' },
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: LIMIT_MS,
    killSignal: 'SIGKILL',
  });
  const exited = once(child, 'exit');
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  // Its end shows as a missing answer.
  child.stdin.on('error', () => {});
  return {
    child,
    /** @type {(command: string) => Promise<unknown>} */
    async ask(command) {
      child.stdin.write(`${command}\n`);
      const answer = await answers.next();
      return answer.done ? 'the peer has ended' : answer.value;
    },
    /** @type {(condition: () => boolean | Promise<boolean>) => Promise<void>} */
    async until(condition) {
      while (!(await condition())) {
        assert.equal(child.exitCode ?? child.signalCode, null, 'the peer has ended');
        await sleep(1);
      }
    },
    kill: () => (child.kill('SIGKILL'), exited),
  };
}

/** @type {(cache: Cache, peer: Peer) => Promise<void>} */
async function checkValues(cache, peer) {
  for (const [key, value] of Object.entries(SAMPLES)) {
    cache.set(key, value, { ttl: HOUR_MS });
    assert.equal(await peer.ask(`copy ${key}`), 'done');
    assert.deepEqual(cache.get(`copy of ${key}`), value);
    assert.equal(Math.round((cache.info(`copy of ${key}`)?.ttl ?? 0) / HOUR_MS), 1);
  }
  // The engine throws this one, so it shows that C++ exceptions unwind.
  assert.equal(await peer.ask('increment latin1'), 'NOT_AN_INTEGER');
}

/** @type {(cache: Cache, peer: Peer) => Promise<void>} */
async function checkCounting(cache, peer) {
  /** @type {unknown} */
  let answer;
  void peer.ask(`count ${INCREMENTS}`).then((text) => (answer = text));
  let ours = 0;
  await peer.until(() => {
    for (let turn = 0; turn < 1000; turn++, ours++) cache.increment('total');
    return answer !== undefined;
  });
  assert.deepEqual([answer, cache.get('total')], ['done', ours + INCREMENTS]);
}

/** @type {(cache: Cache, peer: Peer) => Promise<void>} */
async function checkWaking(cache, peer) {
  const lock = await cache.lock('job');
  const granted = peer.ask('lock job');
  await peer.until(() => cache.inspect().namedLocks[0]?.queue.length === 1);
  lock.release();
  assert.equal(await granted, 'done');
  assert.equal(cache.tryLock('job'), undefined);
}

/** @type {(cache: Cache, peer: Peer) => Promise<void>} */
async function checkKill(cache, peer) {
  void peer.ask(`writeForEver ${CONTESTED_BYTES}`);
  await peer.until(() => cache.has('contested'));
  await peer.until(async () => {
    peer.child.kill('SIGSTOP');
    await sleep(50);
    if (cache.heldLocks().some(({ kind }) => kind === 'bucket')) return true;
    peer.child.kill('SIGCONT');
    return false;
  });
  await peer.kill();

  /** @type {unknown} */
  const left = cache.get('contested');
  const allowed = [undefined, ...[1, 2].map((fill) => Buffer.alloc(CONTESTED_BYTES, fill))];
  assert.ok(
    allowed.some((value) => isDeepStrictEqual(value, left)),
    'a torn value',
  );
  cache.set('contested', 'ours');
  assert.equal(cache.get('contested'), 'ours');
  assert.ok(cache.stats().recoveries > 0, 'its lock was taken over');
  assert.equal(cache.tryLock('job')?.previousHolderDied, true);
}
