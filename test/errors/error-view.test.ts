import { HttpError } from 'simple';
import { expect, test } from 'vitest';
import { folderWith, loggedSite } from '../support/site.ts';

function start() {
  const views = folderWith({
    'layouts/main.mustache': '{{user.name}}: {{{content}}}',
    'error.mustache': '{{status}} {{title}}. {{message}}',
  });
  const brokenUser = {
    get name() {
      throw new Error('the layout broke');
    },
  };
  const signIn = (c, next) => {
    if (c.queries().hook) throw new Error('the hook broke');
    c.locals.user = c.queries().layout ? brokenUser : { name: 'Ada' };
    return next();
  };
  return loggedSite(
    (app) =>
      app
        .around(signIn)
        .get('/refused', () => Promise.reject(new HttpError(403, '<b>No.</b>')))
        .get('/broken', () => Promise.reject(new Error('a secret'))),
    { views, errorPages: { view: 'error' } },
  );
}

test.for([
  ['/refused', 403, /^Ada: 403 Forbidden\. &lt;b&gt;No\./],
  ['/missing', 404, /^Ada: 404 Not Found\. There is nothing/],
  ['/broken', 500, /^Ada: 500 Internal Server Error\. Something went wrong/],
  ['/missing?hook=1', 500, /^: 500 /],
])('%s appears in the layout', async ([path, status, body]) => {
  await expect((await start()).get(path)).toRespondWith({ status, body });
});

test('a client that asks for JSON still gets it', async () => {
  const response = (await start()).get('/missing', { headers: { accept: 'application/json' } });
  await expect(response).toRespondWith({ status: 404, body: '{"error":"Not Found"}' });
});

test('a layout that fails still gives a page, and a log line', async () => {
  const app = await start();
  await expect(app.get('/missing?layout=1')).toRespondWith({ status: 404, body: /<h1>Not Found<\/h1>/ });
  expect(app.lines.join()).toMatch(/the layout broke/);
});
