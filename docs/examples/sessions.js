// A login that every pm2 worker sees, and that outlasts a reload and a change of size.
//
//   SESSION_SECRET=$(openssl rand -hex 32) pm2 start docs/examples/sessions.js --instances 4 --wait-ready
//   curl -c cookies -X POST localhost:3000/login/ada
//   pm2 reload sessions
//   SESSIONS_SIZE=64MiB pm2 reload sessions --update-env
//   curl -b cookies localhost:3000/me

import express from 'express';
import session from 'express-session';
import { ShmCache } from 'shmcache';
import { ShmSessionStore } from 'shmcache/express-session';

// No session is ever evicted. A segment that exists with another size or policy is migrated.
const size = process.env.SESSIONS_SIZE ?? '16MiB';
const store = new ShmSessionStore(ShmCache.open('example-sessions', { size, policy: 'none', migrate: true }));

express()
  .use(
    session({
      store,
      secret: process.env.SESSION_SECRET,
      resave: false,
      saveUninitialized: false,
      cookie: { maxAge: 3_600_000 },
    }),
  )
  .post('/login/:user', (request, response, next) => {
    // A real login checks a password here.
    request.session.regenerate((error) => {
      if (error) return next(error);
      request.session.user = request.params.user;
      // Left to express-session, it is saved once the response has begun: too late to say that the segment is full.
      request.session.save((error) => (error ? next(error) : response.sendStatus(204)));
    });
  })
  .post('/logout', (request, response, next) => {
    request.session.destroy((error) => (error ? next(error) : response.sendStatus(204)));
  })
  .get('/me', (request, response) => {
    response.json({ user: request.session.user ?? null, servedBy: process.pid });
  })
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => process.send?.('ready'));
