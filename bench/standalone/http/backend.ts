// node backend.js CONTENT DELAY_MS: answers GET /ID after a fixed delay, however many ask at once.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from '../../harness/servers.js';
import { serveRequests } from '../../harness/workers.js';
import { type ContentName, CONTENTS } from './content.js';

export interface BackendStatus {
  port: number;
  calls: number;
}

const content = CONTENTS[process.argv[2] as ContentName];
const delayMs = Number(process.argv[3]);
let calls = 0;

const server = createServer({ keepAliveTimeout: 0 }, ({ url = '' }, response) => {
  calls++;
  setTimeout(() => response.end(content.source(Number(url.slice(1)))), delayMs);
});
await once(server.listen(0, LOOPBACK), 'listening');
const { port } = server.address() as AddressInfo;
await serveRequests((): BackendStatus => ({ port, calls }));
