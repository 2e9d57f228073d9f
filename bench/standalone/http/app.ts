// A cluster worker of the application: GET /ID, through the cache, from the backend.
import cluster from 'node:cluster';
import { readFileSync } from 'node:fs';
import { Agent, createServer, get } from 'node:http';
import { createServer as createListener } from 'node:net';
import { LOOPBACK } from '../../harness/servers.js';
import { type CacheSetup, idOf, keyOf, openCache } from './caches.js';
import { type ContentName, CONTENTS } from './content.js';

const WARMING_CALLERS = 16;

export interface AppSetup {
  content: ContentName;
  cache: CacheSetup;
  backendPort: number;
}

const setup = JSON.parse(process.argv[2] ?? '') as AppSetup;
const content = CONTENTS[setup.content];
const agent = new Agent({ keepAlive: true });
let isWarming = false;

function askBackend(id: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    get({ host: LOOPBACK, port: setup.backendPort, path: `/${id}`, agent }, (response) => {
      const chunks: Buffer[] = [];
      response.on('data', (chunk: Buffer) => chunks.push(chunk));
      response.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
    }).on('error', reject);
  });
}

const read = await openCache(setup.cache, setup.content, async (key) =>
  content.parse(isWarming ? content.source(idOf(key)) : await askBackend(idOf(key))),
);

/** Brings the cache to where these requests would, without their sockets or the backend's delay. */
async function warm(idsFile: string): Promise<void> {
  const remaining = (JSON.parse(readFileSync(idsFile, 'utf8')) as number[]).values();
  const caller = async (): Promise<void> => {
    for (const id of remaining) await read(keyOf(id));
  };
  isWarming = true;
  await Promise.all(Array.from({ length: WARMING_CALLERS }, caller));
  isWarming = false;
  process.send?.('warm');
}

// A failed read ends the worker, and so the run.
const server = createServer(({ url = '' }, response) => {
  const send = (value: object): void => void response.end(content.respond(value));
  const found = read(keyOf(url.slice(1)));
  if (found instanceof Promise) void found.then(send);
  else send(found);
});

// Closing an HTTP server cuts its idle connections, and so loses requests. This one lets its clients leave.
createListener({ noDelay: true }, (socket) => server.emit('connection', socket)).listen(0, LOOPBACK);
process.on('message', (idsFile: string) => void warm(idsFile));
cluster.worker?.on('disconnect', () => process.exit());
