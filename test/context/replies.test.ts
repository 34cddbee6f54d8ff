import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { folderWith, site } from '../support/site.ts';

const answering = (handler, options, env) => site((app) => app.any('/', handler), options, env);

describe('bodies', () => {
  test.each([
    ['text', 'é<', 'text/plain; charset=utf-8', 'é<'],
    ['html', '<p>', 'text/html; charset=utf-8', '<p>'],
    ['json', { a: [1] }, 'application/json; charset=utf-8', '{"a":[1]}'],
    ['xml', '<a/>', 'application/xml; charset=utf-8', '<a/>'],
    ['bytes', new Uint8Array([104, 105]), 'application/octet-stream', 'hi'],
  ])('c.%s has its type, any status, and keeps a type already set', async (kind, value, type, body) => {
    const app = await site((app) =>
      app
        .get('/', (c) => c[kind](value))
        .get('/teapot', (c) => c[kind](value, 418))
        .get('/own', (c) => c.setHeader('Content-Type', 'text/csv')[kind](value))
        .get('/res', (c) => c.res.type('image/png') && c[kind](value)),
    );
    const headers = { 'content-type': type, 'content-length': String(Buffer.byteLength(body)) };
    await expect(app.get('/')).toRespondWith({ status: 200, headers, body });
    await expect(app.get('/teapot')).toRespondWith({ status: 418, body });
    await expect(app.get('/own')).toRespondWith({ headers: { 'content-type': 'text/csv' } });
    await expect(app.get('/res')).toRespondWith({ headers: { 'content-type': 'image/png' } });
  });

  test('204 and 304 carry no body, whatever was given', async () => {
    const app = await site((app) =>
      app.get('/', (c) => c.empty()).get('/:n', (c) => c.text('x', Number(c.param('n')))),
    );
    const headers = { 'content-length': undefined };
    await expect(app.get('/')).toRespondWith({ status: 204, headers, body: '' });
    await expect(app.get('/304')).toRespondWith({ status: 304, headers, body: '' });
    expect((await app.get('/99')).error.message).toMatch(/from 200 to 599, not 99/);
  });

  test('c.render uses the main layout, another or none, with any status', async () => {
    const views = folderWith({
      'layouts/main.mustache': 'main({{{content}}})',
      'layouts/bare.mustache': 'bare({{{content}}})',
      'hi.mustache': '{{name}}',
    });
    const options = { main: undefined, bare: { layout: 'bare', status: 422 }, none: { layout: false } };
    const app = await answering((c) => c.render('hi', { name: '<A>' }, options[c.query('in')]), { views });
    await expect(app.get('/?in=main')).toRespondWith({
      headers: { 'content-type': /html/ },
      body: 'main(&lt;A&gt;)',
    });
    await expect(app.get('/?in=bare')).toRespondWith({ status: 422, body: 'bare(&lt;A&gt;)' });
    await expect(app.get('/?in=none')).toRespondWith('&lt;A&gt;');
  });

  test('c.accepts picks by Accept and sets Vary, else 406', async () => {
    const app = await answering((c) => c.accepts({ html: () => c.html('page'), json: () => c.json('data') }));
    const asking = (accept) => app.get('/', { headers: { accept } });
    await expect(asking('*/*')).toRespondWith({ headers: { vary: 'Accept' }, body: 'page' });
    await expect(asking('text/html;q=0.5, application/json')).toRespondWith('"data"');
    await expect(app.post('/', { json: {}, headers: { accept: '*/*' } })).toRespondWith('"data"');
    await expect(asking('image/png')).toRespondWith({ status: 406, body: /html, json/ });
  });
});

describe('headers and cookies', () => {
  test('shape whatever reply follows', async () => {
    const app = await answering((c) =>
      c
        .status(201)
        .setHeader('x-a', '1')
        .setHeader('X-A', '2')
        .addHeader('x-b', '1')
        .addHeader('x-b', '2')
        .text(''),
    );
    await expect(app.get('/')).toRespondWith({ status: 201, headers: { 'x-a': '2', 'x-b': '1, 2' } });
  });

  test('a cookie has safe defaults, holds any text, and can be deleted', async () => {
    const app = await site((app) =>
      app
        .post('/', (c) =>
          c.setCookie('a', 'x; y\r\n').setCookie('b', '1', { maxAge: 60, httpOnly: false }).empty(),
        )
        .get('/', (c) => c.json(c.cookie('a')))
        .delete('/', (c) => c.deleteCookie('a').empty()),
    );
    expect((await app.post('/')).headers['set-cookie']).toEqual([
      'a=x%3B%20y%0D%0A; Path=/; HttpOnly; SameSite=Lax',
      'b=1; Max-Age=60; Path=/; SameSite=Lax',
    ]);
    expect((await app.get('/')).json()).toBe('x; y\r\n');
    await app.delete('/');
    await expect(app.get('/')).toRespondWith('null');
  });

  test('a line break in a header value gets nowhere', async () => {
    const app = await site((app) =>
      app
        .get('/set', (c) => c.setHeader('x-name', c.query('v')).text('ok'))
        .get('/add', (c) => c.addHeader('x-name', c.query('v')).text('ok'))
        .get('/redirect', (c) => c.redirect(`/${c.query('v')}`))
        .get('/reply', (c) => Object.assign(c.text('ok'), { headers: { 'x-name': c.query('v') } })),
    );
    const statuses = [];
    for (const path of ['/set', '/add', '/redirect', '/reply']) {
      const { status, headers } = await app.get(`${path}?v=a%0D%0Ax-injected:%201`);
      expect([headers['x-injected'], headers['x-name']]).toEqual([undefined, undefined]);
      statuses.push(status);
    }
    expect(statuses).toEqual([400, 400, 303, 500]);
  });
});

describe('redirects', () => {
  test('c.redirect is 303, or any 3xx, to anywhere', async () => {
    const app = await site((app) =>
      app
        .get('/', (c) => c.redirect('/é?a=%20 b'))
        .get('/:n', (c) => c.redirect('https://example.com/', Number(c.param('n')))),
    );
    await expect(app.get('/')).toRespondWith({ status: 303, headers: { location: '/%C3%A9?a=%20%20b' } });
    for (const status of [300, 301, 302, 307, 308]) {
      await expect(app.get(`/${status}`)).toRespondWith({
        status,
        headers: { location: 'https://example.com/' },
      });
    }
    expect((await app.get('/200')).error.message).toMatch(/3xx/);
  });

  test('c.redirectLocal follows a path on this site, and nothing else', async () => {
    const app = await answering(async (c) => c.redirectLocal(await c.body.text(), '/safe'));
    const target = async (body) => (await app.post('/', { body })).headers.location;
    expect(await target('/a?b=1#c')).toBe('/a?b=1#c');
    expect(await target(`${app.url}/own`)).toBe('/own');
    for (const url of [
      '',
      '/\\example.com',
      '//example.com',
      'https://example.com',
      '/\t/example.com',
      'javascript:x',
      '/.//example.com',
    ]) {
      expect(await target(url), url).toBe('/safe');
    }
    const odd = fc.array(
      fc.constantFrom('/', '/', '\\', '.', '..', 'example.com', 'http:', '@', '%2f', '\t', ' ', '?', app.url),
    );
    await fc.assert(
      fc.asyncProperty(
        odd,
        async (parts) => new URL(await target(parts.join('')), app.url).origin === app.url,
      ),
      { seed: 4, numRuns: 200 },
    );
  });

  test('c.redirectBack follows a Referer on this site', async () => {
    const app = await answering((c) => c.redirectBack('/safe'));
    const from = async (referer) =>
      (await app.post('/', { headers: referer && { referer } })).headers.location;
    expect(await from(`${app.url}/list?page=2`)).toBe('/list?page=2');
    expect(await from('https://example.com/list')).toBe('/safe');
    expect(await from(`${app.url}//example.com/`)).toBe('/safe');
    expect(await from(undefined)).toBe('/safe');
  });
});

describe('c.file', () => {
  const fileSite = () => {
    const folder = folderWith({
      'open/a.txt': '0123456789',
      'open/50% é.txt': 'odd',
      'open/.env': 'x',
      'open/sub/b': '',
      'secret.txt': 'secret',
    });
    return site((app) =>
      app
        .get('/', (c) => c.file(c.query('name'), { root: join(folder, 'open') }))
        .get('/joined', (c) => c.file(`${folder}/open/${c.query('name')}`))
        .post('/receipt', (c) => c.file(join(folder, 'open/a.txt')))
        .get('/gone', (c) => c.status(410).file(join(folder, 'open/a.txt'))),
    );
  };

  test.each([
    ['if-match', '"other"'],
    ['if-none-match', '*'],
    ['if-modified-since', 'Fri, 01 Jan 2100 00:00:00 GMT'],
    ['if-unmodified-since', 'Sat, 01 Jan 2000 00:00:00 GMT'],
    ['range', 'bytes=20-'],
  ])('as an error page or the result of a POST, is whole in spite of %s', async (name, value) => {
    const app = await fileSite();
    const [headers, body] = [{ [name]: value }, '0123456789'];
    await expect(app.get('/gone', { headers })).toRespondWith({ status: 410, body });
    await expect(app.post('/receipt', { headers })).toRespondWith({ status: 200, body });
  });

  test('has a type, ranges and conditional GET', async () => {
    const app = await fileSite();
    const get = (headers) => app.get('/?name=a.txt', { headers });
    const whole = await get();
    await expect(whole).toRespondWith({
      status: 200,
      headers: { 'content-type': /^text\/plain/ },
      body: '0123456789',
    });
    await expect(get({ range: 'bytes=2-4' })).toRespondWith({ status: 206, body: '234' });
    await expect(get({ range: 'bytes=20-' })).toRespondWith({
      status: 416,
      headers: { 'content-range': 'bytes */10' },
    });
    await expect(get({ 'if-none-match': whole.headers.etag })).toRespondWith(304);
    await expect(get({ 'if-modified-since': whole.headers['last-modified'] })).toRespondWith(304);
    await expect(app.get('/?name=50%25+%C3%A9.txt')).toRespondWith('odd');
    await expect(app.get('/gone', { headers: { range: 'bytes=0-1' } })).toRespondWith({
      status: 410,
      body: '0123456789',
    });
  });

  test.each([
    '../secret.txt',
    'sub/../../secret.txt',
    '..\\secret.txt',
    '%2e%2e/secret.txt',
    '.env',
    'sub',
    'none',
    'a.txt/x',
    'x'.repeat(300),
  ])('%s is a 404 that shows no path', async (name) => {
    const app = await fileSite();
    for (const path of ['/', '/joined']) {
      const response = await app.get(`${path}?name=${encodeURIComponent(name)}`);
      await expect(response).toRespondWith({ status: 404, body: (body) => !body.includes('simple-test') });
    }
  });
});
