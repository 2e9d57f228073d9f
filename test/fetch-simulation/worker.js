// One process of the simulation: steady arrivals, and the backend that their loaders ask. Everything that
// happens is appended to a journal, so that it outlasts a kill.
import { getEventListeners } from 'node:events';
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** A later timer than this means that the machine, and not the cache, has held the process up. */
const STALL_MS = 40;

export async function work(cache, { journal, phases, keys, arrivals, loadMs }) {
  const note = (event) => appendFileSync(journal, `${JSON.stringify({ ...event, pid: process.pid })}\n`);
  const shutdown = new AbortController();
  let lastId = 0;

  async function backend(behaviour) {
    if (behaviour === 'hangs') return new Promise(() => {});
    if (behaviour !== 'fails fast') await sleep(loadMs);
    if (behaviour.startsWith('fails')) throw new Error('down');
    return behaviour === 'finds nothing' ? undefined : 'row';
  }

  async function loader(key, { signal, staleValue }) {
    const id = `${process.pid}/${++lastId}`;
    const at = Date.now();
    let ended = false;
    const end = (how) =>
      void (ended || ((ended = true), note({ type: 'load end', id, how, at: Date.now() })));
    note({ type: 'load', id, key, at, refresh: staleValue !== undefined });
    signal.addEventListener('abort', () =>
      end(signal.reason.message.startsWith('Loading') ? 'failed' : 'abandoned'),
    );
    try {
      const row = await backend(phases.findLast(({ from }) => from <= at).behaviour);
      end(row === undefined ? 'nothing' : 'row');
      return row && `${key} from ${at}`;
    } catch (error) {
      end('failed');
      throw error;
    }
  }

  async function call(key, abortAfterMs) {
    const id = `${process.pid}/${++lastId}`;
    const signal = abortAfterMs === undefined ? shutdown.signal : AbortSignal.timeout(abortAfterMs);
    const options = { ...keys[key], signal };
    if ('retryAfter' in options) options.onError = () => {};
    note({ type: 'call', id, key, abortAfterMs, at: Date.now() });
    const outcome = await cache.fetch(key, loader, options).then(
      (value) => ({ value }),
      (error) => ({
        error: typeof error.code === 'string' ? error.code : signal.aborted ? 'aborted' : error.message,
      }),
    );
    note({ type: 'call end', id, ...outcome, at: Date.now() });
  }

  let tickedAt = Date.now();
  const ticker = setInterval(() => {
    if (Date.now() - tickedAt > STALL_MS) note({ type: 'stall', at: tickedAt, until: Date.now() });
    tickedAt = Date.now();
  }, 5);
  const calls = [];
  for (const { at, key, abortAfterMs } of arrivals.filter(({ at }) => at >= Date.now())) {
    if (at > Date.now()) await sleep(at - Date.now());
    calls.push(call(key, abortAfterMs));
  }
  await Promise.all(calls);
  clearInterval(ticker);
  return getEventListeners(shutdown.signal, 'abort').length;
}
