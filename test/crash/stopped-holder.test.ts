// A process that is stopped, by a debugger or a frozen container, lives: it is waited for and never robbed.
import assert from 'node:assert/strict';
import { type LockKind, type ShmCache, ShmCacheError } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { scenarioNamed } from './scenarios/index.js';
import { type Bounds, boundsOf, judge } from './support/aftermath.js';
import { attach, keysNamed, LARGE, valueOf } from './support/small-segment.js';
import { useNursery, type Victim } from './support/victims.js';
import { templateFor, World } from './support/world.js';

const nursery = useNursery();

interface Observer {
  /** Returns true when it has seen enough. */
  whileStopped(victim: Victim): boolean;
  afterwards?(): void;
}

/** Stops a victim after each step in turn, each with a new observer. All must be well after SIGCONT. */
async function stopAtEachStep(name: string, observe: (world: World, bounds: Bounds) => Observer) {
  const template = templateFor(scenarioNamed(name), tempDir());
  const bounds = await boundsOf(nursery, template);
  for (let step = 1; ; step++) {
    const outcome = await World.run(nursery, template, async (world) => {
      const observer = observe(world, bounds);
      const stopped = await world.strike({ step, signal: 'SIGSTOP' });
      if (stopped.finished) return 'finished';
      const enough = observer.whileStopped(stopped);
      const victim = await nursery.resume(stopped);
      assert.ok(victim.finished);
      observer.afterwards?.();
      assert.equal(world.reader.stats().recoveries, 0, 'a living holder was robbed');
      await judge(world, { ...bounds, counters: undefined }, victim, 'reader');
      return enough ? 'enough' : undefined;
    });
    if (outcome !== undefined) return outcome;
  }
}

function timeoutOf(call: () => unknown): ShmCacheError | undefined {
  try {
    call();
    return undefined;
  } catch (error) {
    if (error instanceof ShmCacheError && error.code === 'LOCK_TIMEOUT') return error;
    throw error;
  }
}

/** Two new keys: one on the stripe of the victim's, and one that is not. */
function neighbourAndStranger(cache: ShmCache): [string, string] {
  const near = (key: string) => cache.locate(key).stripe === cache.locate('key').stripe;
  const keys = keysNamed('other', 64);
  return [keys.find(near)!, keys.find((key) => !near(key))!];
}

const large = (key: string) => valueOf(key, 'new', LARGE);

describe('a waiter gets LOCK_TIMEOUT with the pid and the name of the lock', () => {
  const lockTimeout = 50;

  test.for<[LockKind, string, (waiter: ShmCache) => unknown]>([
    ['everything', 'clear', (waiter) => waiter.set('key', 1)],
    ['bucket', 'overwrite in place', (waiter) => waiter.set('key', 1)],
    ['ring', 'reclaim under fifo', (waiter) => waiter.set('other', large('other'))],
    ['zone', 'set a new key', (waiter) => waiter.set(neighbourAndStranger(waiter)[1], 1)],
    ['stats', 'detach', (waiter) => waiter.verify()],
    ['names', 'lock a new name', (waiter) => waiter.tryLock('another')],
  ])('%s, held in: %s', async ([kind, scenario, need]) => {
    const outcome = await stopAtEachStep(scenario, ({ reader, dir, hold }) => {
      const waiter = hold(attach(dir, { lockTimeout }));
      return {
        whileStopped({ pid }) {
          const held = reader.inspect().locks.held.find((lock) => lock.kind === kind);
          if (held === undefined) return false;
          expect(held.holder).toMatchObject({ pid, alive: true });

          const startedAt = performance.now();
          const error = timeoutOf(() => need(waiter));
          expect(performance.now() - startedAt).toBeGreaterThanOrEqual(lockTimeout);
          const name =
            kind === 'bucket' || kind === 'zone' ? `${kind} lock ${held.index}` : `the ${kind} lock`;
          expect(error?.message).toMatch(new RegExp(`for ${name} of .*held by pid ${pid} `));
          expect(reader.stats().lockTimeouts).toBe(1);
          return true;
        },
      };
    });
    expect(outcome).toBe('enough');
  });

  test('everything, which any writer shares, when clear wants it alone', async () => {
    await stopAtEachStep('overwrite in place', ({ dir, hold }) => ({
      whileStopped({ pid }) {
        const error = timeoutOf(() => hold(attach(dir, { lockTimeout })).clear());
        expect(error?.message).toMatch(new RegExp(`for the everything lock of .*held by pid ${pid} `));
        return true;
      },
    }));
  });
});

const GROWN = 'too long for the place of a number';
const WRITES = ['overwrite in place', 'grow a value', 'reclaim under s3fifo, moving what was read', 'clear'];

describe.for(WRITES)('wherever a process is stopped in: %s', { timeout: 300_000 }, (scenario) => {
  test('a call either takes effect or throws with its key unchanged, and inspection never waits', async () => {
    let timeouts = 0;
    await stopAtEachStep(scenario, ({ dir, hold }, bounds) => {
      const waiter = hold(attach(dir, { lockTimeout: 0 }));
      const expected = new Map<string, unknown>(neighbourAndStranger(waiter).map((key) => [key, 1]));
      waiter.setMany(expected);
      // The victim's first step shuts writers out, so whatever succeeds comes after its clear.
      if (bounds.clears) for (const key of expected.keys()) expected.set(key, undefined);

      function attempt(key: string, pid: number, result: unknown, write: () => unknown) {
        const error = timeoutOf(write);
        if (error === undefined) return void expected.set(key, result);
        assert.match(error.message, new RegExp(`held by pid ${pid} `));
        timeouts++;
      }
      return {
        whileStopped({ pid, sites }) {
          for (const key of expected.keys()) {
            attempt(key, pid, bounds.clears ? 1 : 2, () => waiter.increment(key));
            attempt(key, pid, GROWN, () => waiter.set(key, GROWN));
            if (sites.length % 2 === 0) attempt(key, pid, undefined, () => waiter.delete(key));
          }
          assert.equal(waiter.inspect().attachments.find((each) => each.pid === pid)?.alive, true);
          assert.ok(waiter.zone(0) && waiter.chain(0) && waiter.locate('key'));
          return false;
        },
        afterwards() {
          for (const [key, value] of expected) {
            assert.equal(waiter.peek(key), value);
            waiter.delete(key);
          }
        },
      };
    });
    expect(timeouts).toBeGreaterThan(0);
  });

  test('a read-only handle answers rightly or throws, and never reports a false miss', async () => {
    let [answers, timeouts] = [0, 0];
    await stopAtEachStep(scenario, ({ reader }, { before, writes, evictable, clears }) => {
      const missed: string[] = [];
      return {
        whileStopped({ pid }) {
          for (const [key, old] of before) {
            const error = timeoutOf(() => {
              const value = reader.get(key);
              if (value === undefined) missed.push(key);
              else assert.ok(value === old.value || value === writes.get(key)?.value, `${key} is wrong`);
              answers++;
            });
            if (error !== undefined) assert.match(error.message, new RegExp(`held by pid ${pid} `));
            if (error !== undefined) timeouts++;
          }
          if (!clears)
            assert.deepEqual(
              missed.filter((key) => !evictable.has(key)),
              [],
            );
          return false;
        },
        afterwards: () =>
          assert.deepEqual(
            missed.filter((key) => reader.has(key)),
            [],
          ),
      };
    });
    expect(Math.min(answers, timeouts)).toBeGreaterThan(0);
  });
});

test.for(['attach', 'detach'])(
  'a process stopped anywhere in %s keeps nobody from attaching',
  async (scenario) => {
    await stopAtEachStep(scenario, ({ dir }) => ({
      whileStopped() {
        const newcomer = attach(dir, { lockTimeout: 0 });
        assert.ok(newcomer.touch('key0', 3_600_000));
        newcomer.close();
        return false;
      },
    }));
  },
);

test('an idle stopped process holds up nobody, though it has a cached grant', async () => {
  const template = templateFor(scenarioNamed('lock from a cached grant'), tempDir());
  await World.run(nursery, template, async ({ dir, hold, scenario }) => {
    const idle = await nursery.start({
      scenario: scenario.name,
      dir,
      step: 0,
      signal: 'SIGKILL',
      pause: true,
    });
    const cache = hold(attach(dir, { lockTimeout: 0 }));
    for (const key of keysNamed('key', 100)) cache.set(key, large(key));
    cache.clear();
    expect(cache.verify({ repair: true }).ok).toBe(true);
    expect(cache.tryLock('job')).toMatchObject({ previousHolderDied: false });
    expect(cache.stats()).toMatchObject({ lockWaits: 0, lockRevokes: 1 });
    // Its grant is void, so its own tryLock fails.
    await expect(nursery.resume(idle)).rejects.toThrow(/assert\.ok\(cache\.tryLock\('job'\)\)/);
  });
});
