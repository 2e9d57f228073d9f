// A login that every pm2 worker sees, and that outlasts a reload.
//
//   SESSION_SECRET=$(openssl rand -hex 32) pm2 start docs/examples/sessions.js --instances 4 --wait-ready
//   curl -c cookies -X POST localhost:3000/login/ada
//   pm2 reload sessions
//   curl -b cookies localhost:3000/me

import express from 'express';
import session from 'express-session';
import { ShmCache } from 'shmcache';
import { ShmSessionStore } from 'shmcache/express-session';

// A segment of their own, so that cached data never evicts a session.
const store = new ShmSessionStore(ShmCache.open('example-sessions', { size: '16MiB' }));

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
      response.sendStatus(204);
    });
  })
  .post('/logout', (request, response, next) => {
    request.session.destroy((error) => (error ? next(error) : response.sendStatus(204)));
  })
  .get('/me', (request, response) => {
    response.json({ user: request.session.user ?? null, servedBy: process.pid });
  })
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => process.send?.('ready'));
