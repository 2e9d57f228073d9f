import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { LOOPBACK } from '../../support/servers.js';

/** What the server says to clients, what it says on tracking connections, and what clients ask of it. */
type Traffic = 'data' | 'tracking' | 'requests';

/** Stands between a client and a test's Redis, and can hold back what either says without closing anything. */
export async function startRelay(serverPort: number) {
  const sockets = new Set<Socket>();
  const clients = new Set<Socket>();
  const held = new Map<Traffic, (() => void)[]>();

  function pass(traffic: Traffic, deliver: () => void, lagMs = 0) {
    if (held.has(traffic)) held.get(traffic)!.push(deliver);
    else if (lagMs > 0) setTimeout(deliver, lagMs);
    else deliver();
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: relay.serverPort, host: LOOPBACK, noDelay: true });
    clients.add(client);
    client.on('data', (chunk) => {
      if (chunk.includes('shmcache-listener') && clients.delete(client)) {
        relay.trackingOpenedAt.push(performance.now());
      }
      if (relay.trackingError && chunk.includes('TRACKING')) client.write(`-${relay.trackingError}\r\n`);
      else if (clients.has(client)) pass('requests', () => upstream.write(chunk));
      else upstream.write(chunk);
    });
    upstream.on('data', (chunk) =>
      pass(clients.has(client) ? 'data' : 'tracking', () => client.write(chunk), relay.lagMs),
    );
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => [client, upstream].forEach((end) => end.destroy()));
    }
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });

  const relay = {
    port: (server.address() as AddressInfo).port,
    /** Where new connections go. */
    serverPort,
    /** How late what the server says arrives. */
    lagMs: 0,
    /** Its own answer to CLIENT TRACKING, as a proxy gives one. */
    trackingError: '',
    /** When each tracking connection came. */
    trackingOpenedAt: [] as number[],
    hold: (traffic: Traffic) => void held.set(traffic, []),
    isHolding: (traffic: Traffic) => (held.get(traffic)?.length ?? 0) > 0,
    release(traffic: Traffic) {
      for (const deliver of held.get(traffic) ?? []) deliver();
      held.delete(traffic);
    },
    /** Tells clients to move within a minute, as Redis Cloud does before maintenance. They must speak RESP3. */
    announceMove(port: number) {
      const address = `${LOOPBACK}:${port}`;
      for (const client of clients) client.write(`>4\r\n+MOVING\r\n:1\r\n:60\r\n+${address}\r\n`);
    },
  };
  return relay;
}
