// The runtime uses these private parts of Express, which is why package.json holds it to patch releases.
import express from 'express';
import { expect, test } from 'vitest';
import { hasRouteFor, holdsRoutes, isExpressApp, setMountPath } from '../../lib/routing/express/routers.ts';
import { plainSite } from '../support/site.ts';

const send = (_req, res) => res.send('ok');

test('`handle` and `set` tell apps, routers and plain middleware apart', () => {
  const kinds = [express(), express.Router(), express.json()];
  expect(kinds.map(holdsRoutes)).toEqual([true, true, false]);
  expect(kinds.map(isExpressApp)).toEqual([true, false, false]);
});

test.for([
  ['a route', express.Router().get('/a/:id', send), true],
  ['another route', express.Router().get('/b', send), false],
  ['middleware under a prefix', express.Router().use('/a', send), true],
  ['middleware for every path', express.Router().use(send), false],
  ['a route in a nested router', express().use(express.Router().get('/a/1', send)), true],
  ['a mounted app', express().use(express()), true],
])("a router's `stack` and each layer's `match` show %s", ([, holder, expected]) => {
  expect(hasRouteFor(holder, '/a/1')).toBe(expected);
});

test('an app calls its own `handle`, and adds routes to its `router`', async () => {
  const app = express();
  const router = express.Router();
  Object.defineProperty(app, 'router', { get: () => router });
  app.get('/a', send);
  app.handle = (_req, res) => res.end('replaced');
  expect(hasRouteFor(router, '/a')).toBe(true);
  await expect((await plainSite(app)).get('/a')).toRespondWith('replaced');
});

test('the `mount` event makes an app inherit settings', () => {
  const [parent, child] = [express().set('title', 'outer'), express()];
  setMountPath(child, parent, '/inner');
  expect([child.get('title'), child.path()]).toEqual(['outer', '/inner']);
});
