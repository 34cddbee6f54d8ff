// Each package is wired as its README shows.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import timeout from 'connect-timeout';
import express from 'express';
import promBundle from 'express-prom-bundle';
import { body, matchedData, param, query, validationResult } from 'express-validator';
import { createHandler } from 'graphql-http/lib/use/express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { Registry } from 'prom-client';
import { csp, router } from 'simple';
import { Server } from 'socket.io';
import { io as connect } from 'socket.io-client';
import swaggerUi from 'swagger-ui-express';
import { expect, onTestFinished, test } from 'vitest';
import { loggedSite, plainSite, site } from '../support/site.ts';

test('connect-timeout answers 503 for a slow handler, whose late reply is dropped', async () => {
  let finish;
  const slow = (c) =>
    new Promise((resolve) => {
      finish = () => resolve(c.text('late'));
    });
  const app = await loggedSite((app) =>
    app
      .get('/route', timeout('20ms'), slow)
      .use(timeout('20ms'))
      .get('/all', slow)
      .get('/quick', (c) => c.text('quick')),
  );
  for (const path of ['/route', '/all']) {
    await expect(app.get(path)).toRespondWith(503);
    finish();
    await sleep(5);
  }
  await expect(app.get('/quick')).toRespondWith('quick');
  const errors = app.entries().filter(({ level }) => level === 'error');
  expect(errors.map(({ err }) => err.message)).toEqual(['Response timeout', 'Response timeout']);
});

test('express-validator checks and converts the path, the query and the body', async () => {
  const app = await site((app) =>
    app
      .use(express.json())
      .post(
        '/users/:id',
        param('id').isInt().toInt(),
        query('page').optional().toInt(),
        body('email').trim().isEmail(),
        (req, res) => {
          const result = validationResult(req);
          if (result.isEmpty()) res.json({ id: req.params.id, data: matchedData(req) });
          else res.status(400).json(result.array().map(({ path }) => path));
        },
      ),
  );
  expect((await app.postJson('/users/7?page=2', { email: ' ada@example.com ' })).json()).toMatchObject({
    id: 7,
    data: { id: 7, email: 'ada@example.com' },
  });
  await expect(app.postJson('/users/x', { email: 'no' })).toRespondWith({
    status: 400,
    body: '["id","email"]',
  });
});

test('express-prom-bundle counts requests by req.route', async () => {
  const normalizePath = (req) => (req.route ? req.baseUrl + req.route.path : 'none');
  const metrics = promBundle({ includePath: true, normalizePath, promRegistry: new Registry() });
  const posts = router().get('/:id', (c) => c.text('post'));
  const app = await site((app) => app.use(metrics).mount('/posts', posts));
  for (const path of ['/posts/1', '/posts/two', '/missing']) await app.get(path);
  const { body } = await app.get('/metrics');
  expect(body).toMatch(/_count\{status_code="200",path="\/posts\/:id"\} 2/);
  expect(body).toMatch(/_count\{status_code="404",path="none"\} 1/);
});

test('graphql-http answers GET and POST', async () => {
  // Vitest would import another copy of graphql than the one that graphql-http gets from Node.
  const { buildSchema } = createRequire(import.meta.url)('graphql');
  const schema = buildSchema('type Query { hello: String }');
  const app = await site((app) =>
    app.all('/graphql', createHandler({ schema, rootValue: { hello: 'world' } })),
  );
  const answer = '{"data":{"hello":"world"}}';
  await expect(app.get('/graphql?query={hello}')).toRespondWith(answer);
  await expect(app.postJson('/graphql', { query: '{ hello }' })).toRespondWith(answer);
});

test.for(['polling', 'websocket'])('socket.io works by %s, beside an upgrade route', async (transport) => {
  const app = await site((app) =>
    app
      .get('/', (c) => c.text('page'))
      .upgrade('/own', (_req, socket) => socket.end())
      .onStart(({ server }) => {
        const io = new Server(server);
        io.on('connection', (socket) => socket.on('double', (n, answer) => answer(n * 2)));
        app.onStop(() => io.close());
      }),
  );
  const socket = connect(app.url, { transports: [transport], reconnection: false });
  onTestFinished(() => void socket.close());
  await once(socket, 'connect');
  expect(await socket.emitWithAck('double', 21)).toBe(42);
  await expect(app.get('/')).toRespondWith('page');
});

test("swagger-ui-express's page gets a wider policy, and no other page does", async () => {
  const document = { openapi: '3.0.0', info: { title: 'Shop', version: '1' }, paths: {} };
  const app = await site((app) =>
    app
      .use('/api-docs', csp({ 'style-src': ["'unsafe-inline'"] }), swaggerUi.serve, swaggerUi.setup(document))
      .get('/', (c) => c.text('home')),
  );
  await expect(app.get('/api-docs/')).toRespondWith({
    body: /swagger-ui-bundle\.js/,
    headers: { 'content-security-policy': /style-src 'self' 'unsafe-inline'/ },
  });
  await expect(app.get('/api-docs/swagger-ui-init.js')).toRespondWith(/"Shop"/);
  expect((await app.get('/')).headers['content-security-policy']).not.toMatch(/unsafe-inline/);
});

test('under passThrough, a proxy gets the path and the form as they were sent', async () => {
  const echo = express().use(express.text({ type: '*/*' }), (req, res) =>
    res.json([req.method, req.url, req.body]),
  );
  const { url: target } = await plainSite(echo);
  const app = await site(
    (app) =>
      app
        .use(createProxyMiddleware({ target, pathFilter: '/legacy' }))
        .delete('/own', (c) => c.text('deleted')),
    { passThrough: ['/legacy'] },
  );
  expect((await app.postForm('/legacy/a?_method=PUT', { _method: 'DELETE' })).json()).toEqual([
    'POST',
    '/legacy/a?_method=PUT',
    '_method=DELETE',
  ]);
  await expect(app.get('/legacy/a//b/%61')).toRespondWith(/b\/%61/);
  await expect(app.postForm('/own', { _method: 'DELETE' })).toRespondWith('deleted');
  await expect(app.get('/legacyx//a')).toRespondWith(308);
});
