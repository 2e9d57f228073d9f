// Requests from autocannon, in a closed loop: each connection sends its next when it has its answer.
import { createHistogram } from 'node:perf_hooks';
import autocannon from 'autocannon';
import { LOOPBACK } from '../../harness/servers.js';
import { openingOf } from './content.js';

/** Clients come and go. That is how a new worker gets its share, and an old one gets to leave. */
const REQUESTS_PER_CONNECTION = 100;
/** How soon autocannon notices that it should stop. */
const TICK_MS = 20;
/** A restart that takes longer has hung. */
const LONGEST_SECONDS = 120;

export interface Traffic {
  requests: number;
  seconds: number;
  p99Ns: number;
}

interface Target {
  port: number;
  connections: number;
  nextId: () => number;
}

/** Sends requests while `during` runs. Throws if one fails, or gets another's answer. */
export async function sendTraffic(target: Target, during: () => Promise<unknown>): Promise<Traffic> {
  const latenciesNs = createHistogram();
  let requests = 0;
  let wrong = 0;
  const request: autocannon.Request = {
    setupRequest(defaults, context) {
      const id = ((context as { id?: number }).id = target.nextId());
      requests++;
      return { ...defaults, path: `/${id}` };
    },
    onResponse(_status, body, context) {
      if (!body.startsWith(openingOf((context as { id: number }).id))) wrong++;
    },
  };
  const options: autocannon.Options = {
    url: `http://${LOOPBACK}:${target.port}`,
    connections: target.connections,
    reconnectRate: REQUESTS_PER_CONNECTION,
    duration: LONGEST_SECONDS,
    sampleInt: TICK_MS,
    requests: [request],
  };
  const { errors, non2xx, duration } = await new Promise<autocannon.Result>((resolve, reject) => {
    const run = autocannon(options, (error: Error | null, result) =>
      error ? reject(error) : resolve(result),
    );
    // autocannon's own percentiles are whole milliseconds.
    run.on('response', (_client, _status, _bytes, ms) => latenciesNs.record(Math.ceil(ms * 1e6)));
    during().then(() => run.stop(), reject);
  });
  if (errors + non2xx + wrong > 0 || duration >= LONGEST_SECONDS) {
    throw new Error(`Of ${requests} requests: ${JSON.stringify({ errors, non2xx, wrong, duration })}`);
  }
  // Each connection's last request has no answer yet.
  return { requests: requests - target.connections, seconds: duration, p99Ns: latenciesNs.percentile(99) };
}
