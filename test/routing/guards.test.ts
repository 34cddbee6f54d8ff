import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import cors from 'cors';
import express from 'express';
import fc from 'fast-check';
import { basicAuth, router, staticFiles } from 'simple';
import { expect, test } from 'vitest';
import { folderWith, site } from '../support/site.ts';

const guard = basicAuth({ realm: 'Private', user: 'ada', password: 'secret' });
const CREDENTIALS = { authorization: `Basic ${btoa('ada:secret')}` };
const CONTENT = 'for members alone';

const reply = (c) => c.setHeader('x-content', CONTENT).text(CONTENT);
const send = (_req, res) => res.set('x-content', CONTENT).send(CONTENT);
const passOn = (_req, _res, next) => next();

/** Express middleware that answers, in each way that it can write. */
const answering = (folder) => ({
  'two parameters': send,
  'three parameters': (req, res, _next) => send(req, res),
  later: (req, res, _next) => void setTimeout(() => send(req, res), 1),
  'in pieces': (_req, res, _next) => {
    res.writeHead(200, { 'x-content': CONTENT }).write(CONTENT);
    setImmediate().then(() => res.end());
  },
  'head first': (_req, res, _next) => {
    res.set('x-content', CONTENT).flushHeaders();
    res.end(CONTENT);
  },
  piped: (_req, res, _next) => createReadStream(join(folder, 'a.txt')).pipe(res),
  file: (_req, res, _next) => res.sendFile(join(folder, 'a.txt')),
  'Express router': express.Router().use(send),
  'Express route': express.Router().all('/*rest', send),
  'Express app': express().use(send),
  'app in an app': express().use(express().all('/*rest', send)),
  'wrapped router': (req, res, next) => express.Router().use(send)(req, res, next),
});

/** Each way to add something that answers GET /p/a.txt. */
function waysToAnswer(folder) {
  const files = express.static(folder);
  const ways = {
    get: (r) => r.get('/p/a.txt', reply),
    any: (r) => r.any('/p/:name', reply),
    all: (r) => r.all('/p/*rest', send),
    method: (r) => r.method('GET', /a\.txt$/, passOn, reply),
    resource: (r) => r.resource('/p', { show: reply }),
    mount: (r) => r.mount('/p', router().get('/a.txt', reply)),
    host: (r) => r.host('127.0.0.1', router().get('/p/a.txt', reply)),
    notFound: (r) =>
      r.mount(
        '/p',
        router().notFound((c) => reply(c.status(200))),
      ),
    static: (r) => r.use('/p', files),
    'wrapped static': (r) => r.use('/p', (req, res, next) => files(req, res, next)),
    staticFiles: (r) => r.use('/p', staticFiles(folder)),
  };
  for (const [name, middleware] of Object.entries(answering(folder))) {
    ways[`${name}, under a prefix`] = (r) => r.use('/p', middleware);
    ways[`${name}, with no prefix`] = (r) => r.use(middleware);
  }
  return ways;
}

const OTHERS = {
  'plain middleware': (r) => r.use(passOn),
  'middleware under the prefix': (r) => r.use('/p', passOn),
  'slow middleware': (r) => r.use((_req, _res, next) => void setImmediate().then(next)),
  cors: (r) => r.use(cors()),
  'another route': (r) => r.get('/other', (c) => c.text('other')),
  'a route that passes': (r) => r.get('/p/:name', (c) => c.next()),
  'an empty Express router': (r) => r.use(express.Router()),
  'error middleware': (r) => r.use((error, _req, _res, next) => next(error)),
};

const NESTINGS = {
  use: (inner) => router().use(inner),
  mount: (inner) => router().mount('/', inner),
  host: (inner) => router().host('127.0.0.1', inner),
};

test('whatever is under a guard answers with it, and never without it', async () => {
  const ways = waysToAnswer(folderWith({ 'a.txt': CONTENT }));
  const others = fc.array(fc.constantFrom(...Object.keys(OTHERS)), { maxLength: 3 });
  const layouts = fc.record({
    before: others,
    after: others,
    nestings: fc.array(fc.constantFrom(...Object.keys(NESTINGS)), { maxLength: 2 }),
    guardFirst: fc.boolean(),
    slowGuard: fc.boolean(),
  });
  const slowly = async (c, next) => (await setImmediate()) ?? guard(c, next);
  const cases = Object.keys(ways).flatMap((way, seed) =>
    fc.sample(layouts, { seed, numRuns: 8 }).map((layout) => ({ way, ...layout })),
  );
  const build = ({ way, before, after, nestings, guardFirst, slowGuard }) => {
    const inner = router();
    for (const name of before) OTHERS[name](inner);
    ways[way](inner);
    for (const name of after) OTHERS[name](inner);
    const nested = nestings.reduce((each, name) => NESTINGS[name](each), inner);
    const hook = slowGuard ? slowly : guard;
    return guardFirst ? router().around(hook).use(nested) : nested.around(hook);
  };
  const app = await site((app) => {
    for (const [at, each] of cases.entries()) app.mount(`/${at}`, build(each));
  });

  for (const [at, each] of cases.entries()) {
    const [path, name] = [`/${at}/p/a.txt`, JSON.stringify(each)];
    const preflight = { origin: 'https://example.com', 'access-control-request-method': 'GET' };
    const allowed = await app.get(path, { headers: CREDENTIALS });
    expect(allowed.error ?? allowed.body, name).toBe(CONTENT);
    expect((await app.get(path)).status, name).toBe(401);
    for (const [method, headers] of [['GET'], ['HEAD'], ['POST'], ['OPTIONS'], ['OPTIONS', preflight]]) {
      const { body, headers: received } = await app.request(method, path, { headers });
      expect(body + JSON.stringify(received), `${method} ${name}`).not.toContain(CONTENT);
    }
  }
});

test('cors answers a preflight under a guard, since that has no credentials', async () => {
  const app = await site((app) => app.use(router().around(guard).use(cors()).put('/a', reply)));
  const headers = { origin: 'https://example.com', 'access-control-request-method': 'PUT' };
  await expect(app.options('/a', { headers })).toRespondWith({
    status: 204,
    headers: { 'access-control-allow-origin': '*' },
  });
});

test('a large answer waits for the guard, and then arrives whole', async () => {
  const content = 'x'.repeat(2_000_000);
  const files = express.static(folderWith({ 'large.txt': content }));
  const app = await site((app) => app.around(guard).use((req, res, next) => files(req, res, next)));
  await expect(app.get('/large.txt')).toRespondWith(401);
  expect((await app.get('/large.txt', { headers: CREDENTIALS })).body === content).toBe(true);
});

test.for([
  ['all', (app) => app.express.all('/graphql', send)],
  ['route', (app) => app.express.route('/graphql').get(send)],
  ['use', (app) => app.express.use('/graphql', send)],
])('middleware and hooks written earlier guard what app.express.%s adds', async ([, add]) => {
  const refuse = (req, res, next) => (req.headers.authorization ? next() : res.sendStatus(401));
  for (const protect of [(app) => app.use(refuse), (app) => app.around(guard)]) {
    const app = await site((app) => add(protect(app)));
    await expect(app.get('/graphql')).toRespondWith(401);
    await expect(app.get('/graphql', { headers: CREDENTIALS })).toRespondWith(CONTENT);
  }
});
