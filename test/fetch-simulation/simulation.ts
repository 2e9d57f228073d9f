// Runs real processes against a backend that goes through each way of failing and recovers after each, with
// aborts, deletes and kills. A seed fixes the order of the faults, the arrivals and the blows; rules.ts judges.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPeer } from '../support/peers.js';
import { seededRandom } from '../support/random.js';
import { dirOf } from '../support/segments.js';

export const DEADLINE_MS = 400;
export const LOAD_MS = 100;
export const RETRY_AFTER_MS = 150;
const FAULT_MS = 900;
const HEALTHY_MS = 1300;
const ARRIVE_EVERY_MS = 8;
const PROCESSES = 3;
const WORKER = new URL('worker.js', import.meta.url).href;

/** The options of each key's calls. Those of the first need nothing that release 1.0 lacks. */
export const KEYS = {
  timeout: { ttl: 60, timeout: DEADLINE_MS },
  loadTimeout: { ttl: 60, loadTimeout: DEADLINE_MS },
  stale: { ttl: 60, staleTtl: 600_000, timeout: DEADLINE_MS, retryAfter: RETRY_AFTER_MS },
};

function phasesFrom(start, random) {
  const faults = ['hangs', 'fails fast', 'fails slowly', 'finds nothing'];
  const phases = [{ behaviour: 'healthy', from: 0, until: start + 200 }];
  const add = (behaviour, ms) =>
    phases.push({ behaviour, from: phases.at(-1).until, until: phases.at(-1).until + ms });
  while (faults.length > 0) {
    add(faults.splice(random(faults.length), 1)[0], FAULT_MS);
    add('healthy', HEALTHY_MS);
  }
  return phases;
}

export async function simulate(cache, seed, { keys = KEYS, library } = {}) {
  const random = seededRandom(seed);
  const dir = dirOf(cache);
  const names = Object.keys(keys);
  // Started beforehand, so that replacing one takes no time from the others.
  const spares = await Promise.all(Array.from({ length: PROCESSES + 4 }, () => startPeer(dir, { library })));
  const start = Date.now() + 100;
  const phases = phasesFrom(start, random);
  const end = phases.at(-1).until;
  const journal = `${dir}/journal`;

  function startWorker() {
    const peer = spares.pop();
    const arrivals = [];
    for (let at = start; at < end; at += 1 + random(2 * ARRIVE_EVERY_MS)) {
      const abortAfterMs = random(10) === 0 ? 1 + random(100) : undefined;
      arrivals.push({ at, key: names[random(names.length)], abortAfterMs });
    }
    const plan = { journal, phases, keys, arrivals, loadMs: LOAD_MS };
    const listeners = peer.run(
      ({ cache, require }, url, plan) => require(new URL(url).pathname).work(cache, plan),
      WORKER,
      plan,
    );
    return { peer, listeners };
  }

  const workers = Array.from({ length: PROCESSES }, startWorker);
  const blows = [];
  for (const { behaviour, from } of phases.slice(1)) {
    await sleep(from + random(FAULT_MS / 2) - Date.now());
    const key = names[random(names.length)];
    const at = Date.now();
    cache.delete(key);
    blows.push({ type: 'delete', key, at, until: Date.now() });
    if (behaviour === 'healthy') continue;

    await sleep(random(FAULT_MS / 3));
    const [{ peer }] = workers.splice(random(PROCESSES), 1, startWorker());
    const killedAt = Date.now();
    await peer.kill();
    blows.push({ type: 'kill', pid: peer.pid, at: killedAt, until: Date.now() });
  }

  const listeners = await Promise.all(workers.map(({ listeners }) => listeners));
  // One that keeps a timer would never end.
  const exits = await Promise.all(workers.map(({ peer }) => peer.end()));
  const events = readFileSync(journal, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return { phases, keys, events: [...events, ...blows], listeners, exits };
}
