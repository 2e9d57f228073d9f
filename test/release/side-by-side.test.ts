// During a reload, a release and its successor share a segment, and either may be killed.
//
// The release creates the segment. Processes of both then write, read, increment, lock and fetch in it
// (support/workload.js), while one after another is killed and replaced. They check each value that they
// read, and log all else to a journal, which support/judge.ts holds to the guarantees. The kills go on until
// each side has met every case that the judge lists, and an engine lock has been taken from a dead holder, so
// a run cannot pass empty.
//
// With room to spare, nothing may be lost but what a kill costs. Under eviction any entry may go, counters
// and loaded values too. SEED fixes the calls and the kills, though not how they interleave.
import { appendFileSync, writeFileSync } from 'node:fs';
import { constants, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { contentsOf } from '../compatibility/contents.js';
import { startPeer } from '../support/peers.js';
import { seededRandom } from '../support/random.js';
import { tempDir } from '../support/segments.js';
import { openWith } from './support/handles.js';
import { readJournal, recordOf } from './support/journal.js';
import { judge } from './support/judge.js';
import { type Build, releases, today } from './support/releases.js';
import { checkValue, keyOf } from './support/values.js';

const WORKLOAD = fileURLToPath(new URL('support/workload.js', import.meta.url));
const SEED = Number(process.env.SEED ?? 1);
const KILLS_PER_ROUND = 8;
const MAX_ROUNDS = 40;

const SEGMENTS = [
  { name: 'with room to spare', evicting: false, keys: 400, geometry: { size: '32MiB' } },
  { name: 'under s3fifo', evicting: true, keys: 4000, geometry: { size: '4MiB', policy: 's3fifo' } },
  { name: 'under fifo', evicting: true, keys: 4000, geometry: { size: '4MiB', policy: 'fifo' } },
];

/** Two working processes of each build. */
async function startWorkers(builds: Build[], dir: string, plan: object) {
  const random = seededRandom(SEED);
  const journal = `${dir}/journal`;
  const failures: Error[] = [];
  let lastId = 0;
  writeFileSync(journal, '');

  async function start(build: Build) {
    const identity = { id: ++lastId, side: build.name };
    const task = { ...plan, ...identity, journal, seed: random(2 ** 30) };
    // Reading extra certificates would double the time of every start.
    const peer = await startPeer(dir, { library: build.library, env: { NODE_EXTRA_CA_CERTS: '' } });
    let killed = false;
    await peer.run(({ require, state }, path) => void (state.work = require(path).work), WORKLOAD);
    // Or the busy workers would starve the one that is starting.
    setPriority(peer.pid, constants.priority.PRIORITY_LOW);
    peer
      .run(({ cache, state }, task) => state.work(cache, task), task)
      .catch((error) => killed || failures.push(new Error(`${build.name}: ${error.message}`)));
    function kill() {
      killed = true;
      appendFileSync(journal, recordOf(identity, 'killing'));
      return peer.kill();
    }
    return { build, kill };
  }

  const workers = await Promise.all([...builds, ...builds].map(start));
  return {
    failures,
    readJournal: () => readJournal(journal),
    async replaceOne() {
      await sleep(random(100));
      const index = random(workers.length);
      await workers[index].kill();
      workers[index] = await start(workers[index].build);
    },
    killAll: () => Promise.all(workers.map(({ kill }) => kill())),
  };
}

describe.each(releases)(`release $version beside the working tree, seed ${SEED}`, ({ released, format }) => {
  test.each(SEGMENTS)('$name', { timeout: 300_000 }, async ({ evicting, keys, geometry }) => {
    const dir = tempDir();
    const theirs = await openWith(released, { dir, ...geometry });
    const workers = await startWorkers([released, today], dir, { keys, evicting });
    const verdict = () => judge(workers.readJournal(), { evicting });

    for (let round = 0; round < MAX_ROUNDS; round++) {
      for (let kill = 0; kill < KILLS_PER_ROUND; kill++) await workers.replaceOne();
      const { problems, unmet } = verdict();
      const metEveryCase = unmet.length === 0 && theirs.stats().recoveries > 0;
      if (metEveryCase || problems.length > 0 || workers.failures.length > 0) break;
    }
    await workers.killAll();
    expect(workers.failures).toEqual([]);
    expect(verdict()).toEqual({ problems: [], unmet: [] });

    const ours = await openWith(today, { dir });
    for (const cache of [ours, theirs]) {
      expect(cache.verify().problems).toEqual([]);
      expect(cache.inspect().segment.format).toBe(format);
    }
    const { evictions, reclaims, staleHits, recoveries } = theirs.stats();
    expect(ours.stats()).toMatchObject(theirs.stats());
    expect([evictions > 0, reclaims > 0]).toEqual([evicting, evicting]);
    expect(staleHits).toBeGreaterThan(0);
    expect(recoveries).toBeGreaterThan(0);

    // The stale keys' values are fresh for a few milliseconds, which must not end between the two readings.
    await sleep(20);
    const [ourContents, theirContents] = [ours, theirs].map((cache) =>
      contentsOf(cache).map(({ expiresAt, ...entry }) => ({ ...entry, expires: expiresAt !== undefined })),
    );
    expect(ourContents).toEqual(theirContents);
    const present = Array.from({ length: keys }, (_, index) => index).filter((n) => ours.has(keyOf(n)));
    expect(present.length).toBeGreaterThan(100);
    for (const index of present) checkValue(index, theirs.get(keyOf(index)));
  });
});
