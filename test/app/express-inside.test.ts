import { AsyncLocalStorage } from 'node:async_hooks';
import { gunzipSync } from 'node:zlib';
import compression from 'compression';
import cors from 'cors';
import express from 'express';
import expressSession from 'express-session';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { describe, expect, test } from 'vitest';
import { folderWith, KEY, PATIENT, site, socketTo } from '../support/site.ts';

const ok = (c) => c.text('ok');

test('cors answers preflights, and marks replies and errors', async () => {
  const origin = 'https://front.test';
  const app = await site(
    (app) => app.use(cors({ origin })).put('/', (c) => c.accepts({ json: () => c.json(1) })),
    {
      crossOrigin: { trustedOrigins: [origin] },
    },
  );
  const headers = { 'access-control-allow-origin': origin };
  const preflight = app.options('/', { headers: { origin, 'access-control-request-method': 'PUT' } });
  await expect(preflight).toRespondWith({ status: 204, headers });
  await expect(app.put('/', { headers: { origin } })).toRespondWith({
    status: 200,
    headers: { ...headers, vary: 'Origin, Accept' },
  });
  await expect(app.get('/missing')).toRespondWith({ status: 404, headers });
});

test('compression packs replies and streams, keeps the session, and lets events through', async () => {
  const text = 'words '.repeat(100_000);
  async function* event(signal) {
    yield 'now';
    await new Promise((resolve) => signal.addEventListener('abort', resolve));
  }
  const app = await site((app) =>
    app
      .use(compression())
      .get('/text', (c) => c.session.set('a', '1') ?? c.text(text))
      .get('/stream', (c) =>
        c.setHeader('content-type', 'text/plain').stream(Array(20).fill(text.slice(0, 30_000))),
      )
      .get('/events', (c) => c.events(event)),
  );
  for (const path of ['/text', '/stream']) {
    const { bytes } = await app.get(path, { headers: { 'accept-encoding': 'gzip' } });
    expect(`${gunzipSync(bytes)}` === text).toBe(true);
  }
  expect(app.cookies.has('session')).toBe(true);
  const socket = await socketTo(app);
  socket.write('GET /events HTTP/1.1\r\nHost: x\r\nAccept-Encoding: gzip\r\n\r\n');
  await expect.poll(socket.heard, PATIENT).toContain('data: now');
});

test('multer works on a prefix or one route, and its refusals are 400', async () => {
  const upload = multer({ limits: { fileSize: 5 } }).single('doc');
  const show = async (c) => c.text(`${await c.field('title')} ${c.req.file.buffer}`);
  const app = await site((app) => app.use('/used', upload).post('/used', show).post('/route', upload, show));
  for (const path of ['/used', '/route']) {
    await expect(app.postForm(path, { title: 'A', doc: new File(['bytes'.slice(1)], 'a') })).toRespondWith(
      'A ytes',
    );
    await expect(app.postForm(path, { doc: new File(['too long'], 'a') })).toRespondWith({
      status: 400,
      body: /too large/,
    });
  }
});

test('express.json() fills req.body, which the context reads too, and its errors keep their status', async () => {
  const app = await site((app) =>
    app
      .use(express.json({ limit: 20 }))
      .post('/', async (c) => c.json([c.req.body, await c.body.json(), await c.field('a')])),
  );
  await expect(app.postJson('/', { a: 1 })).toRespondWith('[{"a":1},{"a":1},"1"]');
  await expect(app.post('/', { body: '{', headers: { 'content-type': 'application/json' } })).toRespondWith(
    400,
  );
  await expect(app.postJson('/', { a: 'x'.repeat(30) })).toRespondWith(413);
});

describe('passport', () => {
  function localPassport() {
    const passport = new Passport();
    passport.use(new Strategy((name, password, done) => done(null, password === 'right' && { name })));
    passport.serializeUser((user, done) => done(null, user.name));
    passport.deserializeUser((name, done) => done(null, { name }));
    return passport;
  }
  const whoami = (c) => c.json(c.req.user?.name);

  test('signs in with express-session, beside our own session', async () => {
    const passport = localPassport();
    const app = await site((app) =>
      app
        .use(
          express.urlencoded(),
          expressSession({ secret: KEY, resave: false, saveUninitialized: false }),
          passport.session(),
        )
        .post('/login', passport.authenticate('local', { failureRedirect: '/again' }), (c) =>
          c.flash('Hi').redirect('/me'),
        )
        .get('/me', whoami),
    );
    await expect(app.postForm('/login', { username: 'ada', password: 'no' })).toRespondWith({
      headers: { location: '/again' },
    });
    await expect(app.get('/me')).toRespondWith('null');
    await expect(app.postForm('/login', { username: 'ada', password: 'right' })).toRespondWith(303);
    await expect(app.get('/me')).toRespondWith('"ada"');
    expect([...app.cookies.keys()].sort()).toEqual(['connect.sid', 'session']);
  });

  test('works stateless', async () => {
    const guard = localPassport().authenticate('local', { session: false });
    const app = await site((app) => app.use(express.json()).post('/', guard, whoami));
    await expect(app.postJson('/', { username: 'ada', password: 'right' })).toRespondWith('"ada"');
    await expect(app.postJson('/', { username: 'ada', password: 'no' })).toRespondWith(401);
  });
});

describe("use has Express's meaning", () => {
  test('a Router gets its prefix and parameters, and falls through', async () => {
    const plain = express
      .Router({ mergeParams: true })
      .get('/:id', (req, res, next) =>
        req.params.id === 'pass' ? next() : res.json([req.baseUrl, req.url, req.params]),
      );
    const app = await site((app) =>
      app.use('/v/:v', plain).get('/v/1/pass', (c) => c.text(c.req.baseUrl + c.req.url)),
    );
    await expect(app.get('/v/1/7?q')).toRespondWith({
      headers: { 'x-content-type-options': 'nosniff' },
      body: '["/v/1","/7?q",{"v":"1","id":"7"}]',
    });
    await expect(app.get('/v/1/pass')).toRespondWith('/v/1/pass');
  });

  test('an app has its own settings and views', async () => {
    const inner = express()
      .set('json spaces', 1)
      .set('views', folderWith({ 'a.txt': '' }))
      .engine('txt', (_file, data, done) => done(null, `view of ${data.user}`))
      .get('/json', (_req, res) => res.json([inner.mountpath]))
      .get('/view', (_req, res) => res.render('a.txt', { user: 'ada' }));
    const app = await site((app) =>
      app.use('/in', inner).get('/in/ours', (c) => c.json(c.req.app === app.express)),
    );
    await expect(app.get('/in/json')).toRespondWith('[\n "/in"\n]');
    await expect(app.get('/in/view')).toRespondWith('view of ada');
    await expect(app.get('/in/ours')).toRespondWith('true');
  });

  test('middleware runs in the order written, may rewrite the URL, and keeps an async context', async () => {
    const storage = new AsyncLocalStorage();
    const app = await site((app) =>
      app
        .get('/early', (c) => c.json(storage.getStore()))
        .use((req, _res, next) => {
          req.url = req.url.replace('/old', '/late');
          storage.run('inside', next);
        })
        .get('/late', async (c) => c.json(await Promise.resolve().then(() => storage.getStore()))),
    );
    await expect(app.get('/early')).toRespondWith('null');
    await expect(app.get('/old')).toRespondWith('"inside"');
  });

  test('error middleware hears of what handlers and middleware throw', async () => {
    const app = await site((app) =>
      app
        .get('/handler', () => Promise.reject(new Error('ours')))
        .use('/middleware', () => Promise.reject(new Error('theirs')))
        .use((error, _req, res, _next) => res.status(502).send(error.message)),
    );
    await expect(app.get('/handler')).toRespondWith({ status: 502, body: 'ours' });
    await expect(app.get('/middleware')).toRespondWith({ status: 502, body: 'theirs' });
    await expect(app.get('/missing')).toRespondWith(404);
  });

  test('what is added to app.express runs in the order written', async () => {
    const app = await site((app) => {
      app.get('/a', ok);
      app.express.get(['/a', '/b'], (_req, res) => res.send('express'));
      app.express.param('id', (req, _res, next, id) => {
        req.double = id * 2;
        next();
      });
      app.get('/b', ok).use((req, res, next) => (req.query.key ? next() : res.sendStatus(401)));
      app.express.all('/c/:id', (req, res) => res.json(req.double));
    });
    await expect(app.get('/a')).toRespondWith('ok');
    await expect(app.get('/b')).toRespondWith('express');
    await expect(app.get('/c/2')).toRespondWith(401);
    await expect(app.get('/c/2?key=1')).toRespondWith('4');
  });
});
