import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { LOOPBACK } from '../../support/servers.js';

type Kind = 'data' | 'tracking';

/** Stands between a client and a test's Redis, and can hold back what the server says without closing anything. */
export async function startRelay(serverPort: number) {
  const sockets = new Set<Socket>();
  const held = new Map<Kind, (() => void)[]>();

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: relay.serverPort, host: LOOPBACK, noDelay: true });
    let kind: Kind = 'data';
    client.on('data', (chunk) => {
      if (chunk.includes('shmcache-listener')) kind = 'tracking';
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => {
      const deliver = () => void client.write(chunk);
      if (held.has(kind)) held.get(kind)!.push(deliver);
      else if (relay.lagMs > 0) setTimeout(deliver, relay.lagMs);
      else deliver();
    });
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
    hold: (kind: Kind) => void held.set(kind, []),
    isHolding: (kind: Kind) => (held.get(kind)?.length ?? 0) > 0,
    release(kind: Kind) {
      for (const deliver of held.get(kind) ?? []) deliver();
      held.delete(kind);
    },
  };
  return relay;
}
