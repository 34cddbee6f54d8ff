// Other cookies of our name, other apps on localhost, and other requests than the page's.
import { dumpSession, memoryCache } from 'simple';
import { describe, expect, test } from 'vitest';
import { folderWith, KEY, site } from '../support/site.ts';

const routes = (app) =>
  app
    .get('/login/:name', (c) => c.session.set('user', c.param('name')) ?? c.empty())
    .get('/user', (c) => c.text(c.session.get('user') ?? 'nobody'));

test.for([{}, { encrypt: true }, { store: memoryCache() }])(
  'of several cookies named session, the one that verifies counts %#',
  async (session) => {
    const app = await site(routes, { session });
    await app.get('/login/ada');
    const ours = `session=${app.cookies.get('session')}`;
    const other = `session=${dumpSession(`another ${KEY}`, { user: 'eve' })}`;
    for (const cookies of [
      ['session=other', ours],
      [ours, other],
      [other, 'session=', 'session=%', ours],
    ]) {
      await expect(app.get('/user', { headers: { cookie: cookies.join('; ') } })).toRespondWith('ada');
    }
  },
);

describe('in development', () => {
  const env = { ENV: 'development', SESSION_KEY: KEY };

  test('two apps on localhost keep their own sessions', async () => {
    const [first, second] = [await site(routes, {}, env), await site(routes, {}, env)];
    await first.get('/login/ada');
    for (const [name, value] of first.cookies) second.cookies.set(name, value);
    await second.get('/login/bob');
    for (const [name, value] of second.cookies) first.cookies.set(name, value);
    await expect(first.get('/user')).toRespondWith('ada');
    await expect(second.get('/user')).toRespondWith('bob');
  });

  test('a cookie from before the app had a name of its own still counts, and is renamed', async () => {
    const app = await site(routes, {}, env);
    app.cookies.set('session', dumpSession(KEY, { user: 'ada' }));
    await expect(app.get('/user')).toRespondWith('ada');
    expect([...app.cookies.keys()]).toEqual([expect.stringMatching(/^session-[0-9a-f]{8}$/)]);
  });

  test('a name that the app chose is kept', async () => {
    const app = await site(routes, { session: { name: 'own' } }, env);
    await app.get('/login/ada');
    expect([...app.cookies.keys()]).toEqual(['own']);
  });
});

test.for([
  ['an image', 'GET', { 'sec-fetch-dest': 'image', accept: 'image/*,*/*' }],
  ['an image over plain HTTP', 'GET', { accept: 'image/avif,image/webp,*/*;q=0.8' }],
  ['a script', 'GET', { accept: '*/*' }],
  ['a stylesheet', 'GET', { accept: 'text/css,*/*;q=0.1' }],
  ['a page fetched ahead', 'GET', { accept: 'text/html', 'sec-purpose': 'prefetch' }],
  ['HEAD', 'HEAD', { accept: 'text/html' }],
])('a 404 in the layout leaves the flash alone for %s', async ([, method, headers]) => {
  const views = folderWith({ 'page.mustache': '[{{flash}}]' });
  const app = await site(
    (app) => app.get('/save', (c) => c.flash('Saved.').empty()).notFound((c) => c.render('page')),
    { views },
  );
  await app.get('/save');
  await app.request(method, '/missing', { headers });
  const asPage = { headers: { accept: 'text/html', 'sec-fetch-dest': 'document' } };
  expect((await app.get('/missing', asPage)).body).toBe('[Saved.]');
  expect((await app.get('/missing', asPage)).body).toBe('[]');
});
