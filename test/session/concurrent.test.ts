import { fileCache, memoryCache } from 'simple';
import { describe, expect, test } from 'vitest';
import { folderWith, site } from '../support/site.ts';

/** An app whose /slow/<change> waits, with the session loaded, until the test lets it go on. */
async function slowSite(store) {
  const changes = {
    flash: (c) => c.flash('Saved.'),
    set: (c) => c.session.set('theme', 'dark'),
    delete: (c) => c.session.delete('cart'),
    regenerate: (c) => c.session.regenerate(),
  };
  let arrived;
  const app = await site(
    (app) =>
      app
        .get('/login', (c) => {
          c.session.regenerate();
          c.session.set('user', 'ada');
          c.session.set('cart', '1');
          return c.empty();
        })
        .get('/clear', (c) => c.session.clear() ?? c.empty())
        .get('/regenerate', (c) => c.session.regenerate() ?? c.empty())
        .get('/forget', (c) => c.session.delete('user') ?? c.empty())
        .get('/show', (c) => c.json(Object.fromEntries(c.session.entries())))
        .get('/slow/:change', async (c) => {
          await new Promise((resolve) => arrived(resolve));
          changes[c.param('change')](c);
          return c.empty();
        }),
    { session: { store } },
  );
  await app.get('/login');
  const copy = app.client();
  copy.cookies.set('session', app.cookies.get('session'));
  const during = async (change, path) => {
    const waiting = new Promise((resolve) => {
      arrived = resolve;
    });
    const slow = copy.get(`/slow/${change}`);
    const goOn = await waiting;
    await app.get(path);
    goOn();
    await expect(slow).toRespondWith(204);
  };
  return { app, copy, during };
}

describe.for([
  ['memory', () => memoryCache()],
  ['files', () => fileCache(folderWith())],
])('a session stored in %s', ([, store]) => {
  test.for(
    ['flash', 'set', 'delete', 'regenerate'].flatMap((change) => [
      [change, '/clear'],
      [change, '/regenerate'],
    ]),
  )('stays dead when a slow request calls %s after %s', async ([change, path]) => {
    const { copy, during } = await slowSite(store());
    await during(change, path);
    expect((await copy.get('/show')).json()).not.toHaveProperty('user');
  });

  test("keeps both requests' changes, and no deleted value comes back", async () => {
    const { app, during } = await slowSite(store());
    await during('set', '/forget');
    expect((await app.get('/show')).json()).toEqual({ cart: '1', theme: 'dark' });
  });
});
