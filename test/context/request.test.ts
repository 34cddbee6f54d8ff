import { field, z } from 'simple';
import { describe, expect, test } from 'vitest';
import { site } from '../support/site.ts';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

describe('the query', () => {
  const search = (c) =>
    c.json({
      q: c.query('q'),
      page: c.query('page', field.integer().optional()),
      ids: c.query('ids', field.list(field.integer()).optional()),
    });

  test('gives text, typed values, optional ones and lists', async () => {
    const app = await site((app) => app.get('/', search));
    expect((await app.get('/?q=a+b%26')).json().q).toBe('a b&');
    expect((await app.get('/?q=&page=2&ids=1,2&ids=3')).json()).toEqual({ q: '', page: 2, ids: [1, 2, 3] });
  });

  test.each([
    ['', /query parameter "q" is missing/],
    ['?q=a&page=x', /query parameter "page" is not valid/],
    ['?q=%00', /"q".*NUL/],
    ['?q=%FF', /"q" is not UTF-8/],
  ])('%j is a 400 that names the parameter', async (query, message) => {
    const app = await site((app) => app.get('/', search));
    const response = await app.get(`/${query}`, { headers: { accept: 'application/json' } });
    expect([response.status, response.json().error]).toEqual([400, expect.stringMatching(message)]);
  });

  test('c.queries() has every value, and no name is special', async () => {
    const app = await site((app) =>
      app.get('/', (c) => c.json(c.queries())).get('/one', (c) => c.text(c.query('toString'))),
    );
    await expect(app.get('/?a=1&a=2&b[c]=100%&__proto__=x')).toRespondWith(
      '{"a":["1","2"],"b[c]":"100%","__proto__":"x"}',
    );
    await expect(app.get('/one')).toRespondWith(400);
  });
});

test('headers are read in any case, and cookies decoded', async () => {
  const app = await site((app) =>
    app.get('/', (c) =>
      c.json([
        c.header('X-Thing'),
        c.header('constructor'),
        c.cookie('a'),
        c.cookie('b'),
        c.cookie('toString'),
      ]),
    ),
  );
  const headers = { 'x-thing': 'it', cookie: 'a=x%20y; b=%broken' };
  expect((await app.get('/', { headers })).json()).toEqual(['it', null, 'x y', '%broken', null]);
});

test("the context has Express's objects and the app's", async () => {
  const app = await site((app) =>
    app.get('/a/:b', (c) =>
      c.json([
        c.req.hostname,
        c.req.query.x,
        c.res.req === c.req,
        c.db === app.db,
        c.config === app.config,
        c.route,
      ]),
    ),
  );
  expect((await app.get('/a/1?x=2')).json()).toEqual(['127.0.0.1', '2', true, true, true, '/a/:b']);
});

describe('form values', () => {
  test('c.field gives one, and a missing or bad one is a 400 that names it', async () => {
    const app = await site((app) =>
      app.post('/', async (c) =>
        c.json([await c.field('name'), await c.field('age', field.integer().optional())]),
      ),
    );
    await expect(app.postForm('/', { name: 'Ada', age: ' 36 ' })).toRespondWith('["Ada",36]');
    await expect(app.postForm('/', { name: 'Ada' })).toRespondWith('["Ada",null]');
    await expect(app.post('/')).toRespondWith({ status: 400, body: /name&quot; is missing/ });
    await expect(app.postForm('/', { name: 'A', age: '1e3' })).toRespondWith({ status: 400, body: /age/ });
  });

  test('c.fields() gives all of them as text', async () => {
    const app = await site((app) => app.post('/', async (c) => c.json(await c.fields())));
    await expect(app.postForm('/', { a: ['1', '2'], b: 'x\r\ny' })).toRespondWith(
      '{"a":["1","2"],"b":"x\\ny"}',
    );
    await expect(app.postJson('/', { a: 1, b: { c: 2 } })).toRespondWith('{"a":"1"}');
  });
});

describe('c.form', () => {
  const schema = z.object({ name: field.string(), age: field.integer() });
  const formSite = (given = schema) => site((app) => app.post('/', async (c) => c.json(await c.form(given))));

  test('reads URL-encoded, multipart and JSON alike', async () => {
    const app = await formSite();
    const multipart = new FormData();
    multipart.set('name', 'Zoë');
    multipart.set('age', '7');
    for (const body of [
      { form: { name: 'Zoë', age: 7 } },
      { form: multipart },
      { json: { name: 'Zoë', age: 7 } },
    ]) {
      expect((await app.post('/', body)).json()).toMatchObject({ ok: true, data: { name: 'Zoë', age: 7 } });
    }
  });

  test('gives every message, and what was typed', async () => {
    const app = await formSite();
    expect((await app.postForm('/', { name: '', age: '12abc' })).json()).toEqual({
      ok: false,
      errors: { name: [expect.any(String)], age: [expect.any(String)] },
      values: { name: '', age: '12abc' },
    });
  });

  test.each([
    ['no body', {}],
    ['no Content-Type', { body: 'name=Ada&age=1' }],
    ['an empty JSON body', { headers: { 'content-type': 'application/json' } }],
  ])('a POST with %s has empty fields and messages', async (_, request) => {
    const { ok, errors, values } = (await (await formSite()).post('/', request)).json();
    expect([ok, Object.keys(errors), values]).toEqual([false, ['name', 'age'], {}]);
  });

  test('takes any Standard Schema, even an asynchronous one', async () => {
    const validate = async ({ word }) =>
      word === 'please' ? { value: 'thanks' } : { issues: [{ message: 'Ask nicely.' }] };
    const app = await formSite({ '~standard': { version: 1, vendor: 'own', validate } });
    expect((await app.postForm('/', { word: 'please' })).json().data).toBe('thanks');
    expect((await app.postForm('/', { word: 'now' })).json().errors).toEqual({ _form: ['Ask nicely.'] });
  });

  test('refuses a NUL that the schema would allow', async () => {
    const app = await formSite(z.object({ name: z.string() }));
    expect((await app.postForm('/', { name: 'a\0b' })).json().errors.name).toEqual([
      expect.stringMatching(/NUL/),
    ]);
  });

  test.each([
    ['a BOM', Buffer.from('\uFEFFname=Zo%C3%AB&age=7'), ''],
    ['UTF-16 with a BOM', Buffer.from('\uFEFFname=Zoë&age=7\r\n', 'utf16le'), ''],
    ['a final CRLF', 'age=7&name=Zo%C3%AB\r\n', ''],
    ['declared Latin-1', 'name=Zo%EB&age=7', '; charset=iso-8859-1'],
  ])('a form with %s gives the clean result', async (_, body, charset) => {
    const headers = { 'content-type': FORM['content-type'] + charset };
    expect((await (await formSite()).post('/', { body, headers })).json().data).toEqual({
      name: 'Zoë',
      age: 7,
    });
  });

  test('undeclared Latin-1 is a 400 that names the field and the remedy', async () => {
    const response = (await formSite()).post('/', { body: 'name=Zo%EB', headers: FORM });
    await expect(response).toRespondWith({ status: 400, body: /name.*Send it as UTF-8/ });
  });
});
