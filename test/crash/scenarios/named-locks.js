import assert from 'node:assert/strict';
import { attach, keysNamed, NAMED_LOCKS } from '../support/small-segment.js';

const PATIENCE = { timeout: 30_000 };

/** The lock is to be had at once, by one handle only, under a higher token than any before. */
function takeOver({ survivor, dir, hold, token = 0 }) {
  const lock = survivor.tryLock('job');
  assert.ok(lock, 'the lock is still held');
  assert.ok(lock.token > token, 'the token has not risen');
  assert.equal(hold(attach(dir)).tryLock('job'), undefined, 'two hold the lock');
  lock.release();
  return lock;
}

function reportsDeath(world, victim) {
  const { previousHolderDied } = takeOver(world);
  if (victim.finished) assert.equal(previousHolderDied, true);
}

function reportsNoDeath(world) {
  assert.equal(takeOver(world).previousHolderDied, false);
}

function holdElsewhere(world) {
  world.holder = world.hold(attach(world.dir));
  world.lock = world.holder.tryLock('job');
  world.token = world.lock.token;
}

/** Nobody gets the lock from its living holder, and a dead waiter does not get it either. */
function staysWithItsHolder(world) {
  assert.equal(world.survivor.tryLock('job'), undefined, 'two hold the lock');
  world.lock.release();
  reportsNoDeath(world);
}

/** Returns what withdraws the request. */
function queue(cache) {
  const controller = new AbortController();
  cache.lock('job', { signal: controller.signal }).catch(() => undefined);
  return () => controller.abort();
}

const acquiring = { act: (cache) => assert.ok(cache.tryLock('job')), raises: ['lockGrants'] };

export const lockScenarios = [
  { name: 'lock a new name', ...acquiring, check: reportsDeath },
  {
    name: 'lock a name whose grant is idle elsewhere',
    ...acquiring,
    stage: (world) => (holdElsewhere(world), world.lock.release()),
    raises: ['lockRevokes'],
    check: reportsDeath,
  },
  {
    name: 'lock a name whose holder has died',
    ...acquiring,
    stage: (world) => (holdElsewhere(world), world.holder.close()),
    check: (world) => assert.equal(takeOver(world).previousHolderDied, true),
  },
  {
    name: 'lock a name in the slot of an idle grant',
    ...acquiring,
    stage(world) {
      world.kept = world.survivor.tryLock('kept');
      for (const name of keysNamed('idle', NAMED_LOCKS - 1)) world.survivor.tryLock(name).release();
    },
    check(world, victim) {
      reportsDeath(world, victim);
      assert.equal(world.hold(attach(world.dir)).tryLock('kept'), undefined, 'a held lock lost its slot');
      assert.ok(world.survivor.tryLock('idle0'));
    },
  },
  {
    name: 'lock from a cached grant',
    ...acquiring,
    prepare: (cache) => cache.tryLock('job').release(),
    raises: ['lockCacheHits'],
    check: (world) => assert.equal(takeOver(world).previousHolderDied, true),
  },
  {
    name: 'release a lock',
    prepare: (cache) => cache.tryLock('job'),
    act: (_, { prepared: lock }) => lock.release(),
    check: reportsNoDeath,
  },
  {
    name: 'hand a lock to the first of two waiters',
    prepare: (cache) => cache.tryLock('job'),
    meanwhile(world) {
      world.waits = [world.hold(attach(world.dir)), world.survivor].map((each) => each.lock('job', PATIENCE));
    },
    act: (_, { prepared: lock }) => lock.release(),
    // The waiter counts the grant as it takes it, which may be before or after the victim's end is reported.
    aftereffect: ({ waits: [first] }) => first,
    raises: ['lockGrants'],
    async check({ waits: [first, second] }) {
      const lock = await Promise.race([first, second.then(() => assert.fail('served out of order'))]);
      assert.equal(lock.previousHolderDied, false);
      lock.release();
      assert.ok((await second).token > lock.token);
    },
  },
  {
    name: 'queue for a lock',
    stage: holdElsewhere,
    act: queue,
    raises: ['lockRevokes'],
    check: staysWithItsHolder,
  },
  {
    name: 'leave the queue of a lock',
    stage: holdElsewhere,
    prepare: queue,
    act: (_, { prepared: withdraw }) => withdraw(),
    check: staysWithItsHolder,
  },
  {
    name: 'decline a lock that has been handed over',
    stage: holdElsewhere,
    prepare: queue,
    meanwhile: ({ lock }) => lock.release(),
    act: (_, { prepared: withdraw }) => withdraw(),
    check: reportsNoDeath,
  },
];
