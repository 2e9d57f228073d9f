// The victim is a migrator, a follower, or a writer beside a migrator. migration-aftermath.ts judges these.
import assert from 'node:assert/strict';
import { rmSync, symlinkSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { native } from '../../../dist/core/native/addon.js';
import { holdNotifications } from '../support/busy-handles.js';
import { leaveTraceOfOlderRelease } from '../support/file-edits.js';
import { atRename, firstStepAt } from '../support/sites.js';
import { attach, HOUR, keysNamed, NAME, put, sleepSync, valueOf } from '../support/small-segment.js';
import { inTwoParts, LONG_KEY } from './large-values.js';

export const MIGRATED = { buckets: 7, lockStripes: 4 };
const VACANT_SLOT = 15;
const NEW = valueOf('key0', 'new', 300);

const migrate = (dir, options) => ShmCache.migrate(NAME, { dir, ...MIGRATED, ...options });

function fillPlain(cache) {
  put(cache, keysNamed('key', 2), 20);
  put(cache, ['expiring', 'deleted'], 20, { ttl: HOUR });
  cache.delete('deleted');
  cache.set('object', { shaped: true });
  cache.increment('counter', 41);
  cache.getMany(['key0', 'absent']);
}

/** Only the record of invalidations keeps `stale` from being read, since fetch may serve it and so it is copied. */
function fillWithTags(cache) {
  fillPlain(cache);
  cache.set(LONG_KEY, inTwoParts('old'));
  for (const key of ['tagged', 'gone', 'stale'])
    put(cache, [key], 20, { tags: [key], ttl: HOUR, staleTtl: HOUR });
  cache.invalidateTags(['gone']);
  cache.invalidateTags(['stale'], { stale: true });
}

/** The handles that live through it. The `late` ones read only once someone has written after the death. */
function stage(world) {
  const { dir, hold, survivor } = world;
  world.holder = hold(attach(dir, { lockTimeout: 0 }));
  world.lock = world.holder.tryLock('held');
  const idle = survivor.tryLock('job');
  idle.release();
  world.lastToken = idle.token;
  world.early = hold(attach(dir, { lockTimeout: 0 }));
  world.late = [{ readOnly: true }, { nearCache: { max: 100 } }].map((mode) =>
    hold(attach(dir, { lockTimeout: 0, ...mode })),
  );
  for (const handle of [...world.late, ...world.late]) handle.getMany([...survivor.keys()]);
  world.notify = holdNotifications();
  remember(world);
}

/** What the survivor has seen must last. */
export function remember(world) {
  world.before = { contents: world.contents(), stats: world.reader.stats() };
}

const common = { fill: fillPlain, stage };

function migrating(name, options, rest) {
  return {
    name,
    ...common,
    detached: true,
    act: (_, { dir }) => migrate(dir, options),
    sample: 'new sites',
    ...rest,
  };
}

/** Recoding an object for format 1 ends a step, after the first zone has been copied. */
function toFormat1(dir, pause) {
  let paused = false;
  const onProgress = ({ phase }) => phase === 'copying' && !paused && ((paused = true), pause());
  return migrate(dir, { format: 1, onProgress });
}

export const migratorScenarios = [
  migrating('migrate from format 2 to 2', {}, { fill: fillWithTags, sample: 'sites' }),
  migrating(
    'migrate from format 1 to 2',
    {},
    {
      format: 1,
      edit: (path) => leaveTraceOfOlderRelease(path, VACANT_SLOT),
      stage(world) {
        stage(world);
        const dead = attach(world.dir);
        world.lastToken = dead.tryLock('job').token;
        dead.close();
        world.holderDied = true;
        remember(world);
      },
    },
  ),
  migrating(
    'migrate from format 2 to 1, and catch up with a writer',
    {},
    {
      act: (_, { dir, pause }) => toFormat1(dir, pause),
      whilePaused(world) {
        const { survivor } = world;
        survivor.set('added', { another: 'shape' });
        survivor.delete('key1');
        survivor.touch('expiring', 2 * HOUR);
        survivor.increment('counter');
        remember(world);
      },
    },
  ),
];

const failingScenarios = [
  migrating(
    'fail while catching up',
    {},
    {
      act: (_, { dir, pause }) => assert.rejects(toFormat1(dir, pause), /tags/),
      whilePaused: (world) => (put(world.survivor, ['tagged'], 20, { tags: ['tagged'] }), remember(world)),
    },
  ),
  migrating(
    'fail in the switch, for the stopped holder of a lock',
    {},
    {
      async stage(world) {
        stage(world);
        world.stopped = await world.strike({ scenario: 'release a lock', step: 0, pause: true });
        world.holderDied = true;
        remember(world);
      },
      act: (_, { dir }) => assert.rejects(migrate(dir, { lockTimeout: 0 }), { code: 'LOCK_TIMEOUT' }),
      check: ({ nursery, stopped }) => nursery.kill(stopped),
    },
  ),
].map((scenario) => ({ ...scenario, fails: true }));

const MIGRATOR = { scenario: migratorScenarios[0].name };
const killMigrator = (world, aim) => world.strike({ ...MIGRATOR, ...aim });

/** A write that the migrator, stopped after its first copy, is the first to meet. */
function besideMigrator(name, rest) {
  return {
    name: `${name} beside a migrator`,
    ...common,
    async stage(world) {
      stage(world);
      const aim = firstStepAt('migrator.cc', 'MigrationPhase::CatchingUp');
      world.migrator = await world.strike({ ...MIGRATOR, ...aim, signal: 'SIGSTOP' });
    },
    check: async ({ nursery, migrator }) => assert.ok((await nursery.resume(migrator)).finished),
    ...rest,
  };
}

/** The survivor migrates. It waits for the victim's answer, since the victim holds a lock. */
function answering(name, rest) {
  return {
    name,
    ...common,
    whilePaused(world) {
      world.holderDied = 'perhaps';
      remember(world);
      world.migration = migrate(world.dir).catch((error) =>
        assert.match(error.message, /could not open its successor/),
      );
    },
    check: ({ migration }) => migration,
    ...rest,
  };
}

export const migrationScenarios = [
  ...migratorScenarios,
  ...failingScenarios,
  {
    name: 'tidy after a migrator that died just before its rename',
    ...common,
    fails: true,
    prepare: holdNotifications,
    meanwhile: (world) => killMigrator(world, firstStepAt('named_locks.cc', 'inUse(carried.token)')),
    act: (_, { prepared: notify }) => notify(),
  },
  {
    name: 'follow without a seat, after a migrator that died at its rename',
    ...common,
    meanwhile: (world) => killMigrator(world, atRename()),
    act: (cache) => cache.has('key0'),
  },
  besideMigrator('grow a value', {
    act: (cache) => cache.set('key0', NEW),
    writes: { key0: { value: NEW } },
  }),
  besideMigrator('clear', { act: (cache) => cache.clear(), clears: true, sample: 'sites' }),
  answering('take a seat, follow with a lock, and release it', {
    prepare: (cache) => cache.tryLock('job'),
    act(cache, { prepared: lock, pause }) {
      pause();
      while (cache.geometry.buckets !== MIGRATED.buckets) sleepSync(1);
      assert.equal(lock.signal.aborted, false);
      lock.release();
    },
  }),
  answering('refuse a successor that is out of reach', {
    detached: true,
    // It comes through a link, which then goes.
    prepare(_, dir) {
      symlinkSync('.', `${dir}/link`);
      const lock = attach(`${dir}/link`).tryLock('job');
      rmSync(`${dir}/link`);
      return lock;
    },
    act(_, { pause }) {
      pause();
      while (native.stepsTaken() === '[]') sleepSync(1);
    },
  }),
];
