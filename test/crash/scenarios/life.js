import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { ON_LINUX } from '../../support/system.js';
import { attach, HOUR, keysNamed, NAME, pathIn, put, sleepSync } from '../support/small-segment.js';
import {
  IN_SLOT,
  leaveTraceOfOlderRelease,
  markUnclean,
  moveToEarlierBoot,
  OFFSETS,
  patchFile,
  patchSlot,
} from '../support/file-edits.js';

const KEYS = keysNamed('key', 6);
const fill = (cache) => put(cache, KEYS, 20, { ttl: HOUR });
const attaching = { fill, detached: true, act: (_, { dir }) => attach(dir) };

/** Counts that lie in a slot until someone folds them. */
function count(cache) {
  cache.getMany([...KEYS, 'absent']);
  cache.touch(KEYS[0], HOUR);
}

function assertUsable(cache) {
  cache.set('after', 1);
  assert.equal(cache.get('after'), 1);
  assert.deepEqual(cache.verify().problems, []);
}

export const lifeScenarios = [
  {
    name: 'create',
    detached: true,
    checksAll: true,
    act: (_, { dir }) => ShmCache.create('fresh', { dir, size: '1MiB' }),
    check({ dir, hold }) {
      const drafts = () => readdirSync(dir).filter((file) => !file.endsWith('.shmcache'));
      if (ON_LINUX) assert.deepEqual(drafts(), [], 'a dead creator leaves no draft');
      assertUsable(hold(ShmCache.open('fresh', { dir, size: '1MiB' })));
      assert.deepEqual(drafts(), [], "the next creator removes a dead one's named draft");
    },
  },
  { name: 'attach', ...attaching },
  {
    name: 'attach, and fold the counters of the dead',
    ...attaching,
    async stage({ nursery, dir }) {
      // The second is reaped, and the first one's slot is taken.
      const plan = { scenario: 'count', dir, step: 0, signal: 'SIGKILL' };
      const first = await nursery.start({ ...plan, pause: true });
      await nursery.start(plan);
      await nursery.kill(first);
    },
  },
  {
    name: 'attach in a slot that has answered migrators, and that release 1.0 has used since',
    ...attaching,
    format: 1,
    edit(path) {
      const slotAfterSurvivor = 1;
      patchSlot(path, slotAfterSurvivor, IN_SLOT.hasSeatIn, 1);
      patchSlot(path, slotAfterSurvivor, IN_SLOT.isLockedOutOf, 3);
      leaveTraceOfOlderRelease(path, slotAfterSurvivor);
    },
  },
  { name: 'count', fill, prepare: count, act: (cache) => cache.delete('absent') },
  { name: 'detach', fill, prepare: count, act: (cache) => cache.close() },
  { name: 'detach last', fill, alone: true, prepare: count, act: (cache) => cache.close() },
  { name: 'adopt a clean segment after a reboot', ...attaching, alone: true, edit: moveToEarlierBoot },
  {
    name: 'read a clean segment after a reboot',
    ...attaching,
    alone: true,
    edit: moveToEarlierBoot,
    act: (_, { dir }) => attach(dir, { readOnly: true }),
  },
  {
    name: 'adopt an unclean segment after a reboot',
    onDisk: true,
    ...attaching,
    alone: true,
    checksAll: true,
    edit: (path) => (moveToEarlierBoot(path), markUnclean(path)),
    check({ dir, hold }) {
      assert.deepEqual([...hold(attach(dir, { readOnly: true })).keys()], []);
      const cache = hold(attach(dir));
      assert.deepEqual([...cache.keys()], []);
      assertUsable(cache);
    },
  },
  {
    name: 'attach to a segment in use whose boot id is damaged',
    ...attaching,
    stage: ({ dir }) => moveToEarlierBoot(pathIn(dir)),
  },
  {
    name: 'restore a damaged attachment id',
    fill,
    prepare: (cache) => cache.inspect().attachments.at(-1).slot,
    act(cache, { dir, prepared: slot }) {
      patchSlot(pathIn(dir), slot, IN_SLOT.id, 0);
      // The watcher thread does it.
      while (!cache.inspect().attachments.some((each) => each.slot === slot && each.alive)) {
        sleepSync(20);
      }
    },
  },
  {
    name: 'destroy',
    fill,
    detached: true,
    checksAll: true,
    stage: (world) => (world.follower = world.hold(ShmCache.open(NAME, { dir: world.dir, size: '1MiB' }))),
    act: (_, { dir }) => ShmCache.destroy(NAME, { dir }),
    async check({ dir, follower, survivor }) {
      assert.equal(existsSync(pathIn(dir)), false);
      while (follower.has(KEYS[0])) await new Promise((resolve) => setTimeout(resolve, 20));
      assertUsable(follower);
      assert.throws(() => survivor.get(KEYS[0]), { code: 'SEGMENT_GONE' });
    },
  },
  {
    name: 'follow a replaced segment whose tokens lag',
    detached: true,
    checksAll: true,
    edit: (path) => patchFile(path, OFFSETS.lastToken, 8, (token) => token.writeBigUInt64LE(2n ** 52n)),
    prepare: (_, dir) => ShmCache.open(NAME, { dir }),
    meanwhile(world) {
      ShmCache.destroy(NAME, { dir: world.dir });
      world.successor = world.hold(ShmCache.create(NAME, { dir: world.dir, size: '1MiB' }));
    },
    act: (_, { prepared: follower }) => follower.has('key'),
    check({ successor }, victim) {
      assertUsable(successor);
      assert.ok(successor.tryLock('job').token > (victim.finished ? 2 ** 52 : 0));
    },
  },
];
