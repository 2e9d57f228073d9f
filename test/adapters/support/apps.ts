// Applications on loopback, in the test's own process. They close when the test ends.
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { LOOPBACK } from '../../support/servers.js';

/** Gives `visit(path, cookie, init)`, whose `cookie` is the one that the response sets. */
function visitorOf(server) {
  return async (path: string, cookie = '', init: RequestInit = {}) => {
    const response = await fetch(`http://${LOOPBACK}:${server.address().port}${path}`, {
      ...init,
      headers: { cookie, connection: 'close', ...init.headers },
    });
    const { status, headers } = response;
    return { status, headers, body: await response.text(), cookie: headers.get('set-cookie')?.split(';')[0] };
  };
}

/** `errors` has what reached the error handlers, of which the last is Express's own. */
export async function serveExpress(app) {
  const errors = [];
  app.use((error, request, response, next) => {
    errors.push({ code: error.code, headersSent: response.headersSent });
    next(error);
  });
  const server = app.listen(0, LOOPBACK);
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return { visit: visitorOf(server), errors };
}

export async function serveFastify(app) {
  onTestFinished(() => app.close());
  await app.listen({ host: LOOPBACK, port: 0 });
  return visitorOf(app.server);
}

/** Holds a request inside its route: the route awaits `pass()`, and the test `reached`, and then calls `open()`. */
export function gate() {
  let reach, open;
  const reached = new Promise((resolve) => (reach = resolve));
  const opened = new Promise((resolve) => (open = resolve));
  return { reached, open, pass: () => (reach(), opened) };
}

/** The statuses of the paths, visited in turn. */
export async function statusesOf(visit, paths: string[], init?: RequestInit) {
  const statuses = [];
  for (const path of paths) statuses.push((await visit(path, '', init)).status);
  return statuses;
}
