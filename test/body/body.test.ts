import { randomBytes } from 'node:crypto';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { z } from 'simple';
import { describe, expect, test } from 'vitest';
import { loggedSite, PATIENT, site, socketTo } from '../support/site.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const echoJson = (app) => app.post('/', async (c) => c.json(await c.body.json()));

describe('JSON', () => {
  test('is parsed, and checked against a schema with 422', async () => {
    const schema = z.object({ user: z.object({ age: z.number() }) });
    const app = await site((app) => app.post('/', async (c) => c.json(await c.body.json(schema))));
    await expect(app.postJson('/', { user: { age: 3 } })).toRespondWith('{"user":{"age":3}}');
    const refused = await app.postJson('/', { user: { age: 'x' } });
    expect([refused.status, Object.keys(refused.json().errors)]).toEqual([422, ['user.age']]);
  });

  test.each(['{"a":', '', 'nope'])('%j is a 400', async (body) => {
    const app = await site(echoJson);
    await expect(app.post('/', { body, headers: JSON_TYPE })).toRespondWith({
      status: 400,
      body: /^\{"error":".*JSON/,
    });
  });

  const text = '{\r\n"a": "é"\r\n}\r\n';
  test.each([
    ['CRLF', Buffer.from(text)],
    ['a BOM', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE with a BOM', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE with a BOM', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
  ])('with %s gives the clean result', async (_, body) => {
    await expect((await site(echoJson)).post('/', { body, headers: JSON_TYPE })).toRespondWith('{"a":"é"}');
  });

  test.each([
    ['Latin-1', Buffer.from(text, 'latin1')],
    ['UTF-16 with no BOM', Buffer.from('{"a":1}', 'utf16le')],
  ])('in %s is a 400 that names the encoding to use', async (_, body) => {
    await expect((await site(echoJson)).post('/', { body, headers: JSON_TYPE })).toRespondWith({
      status: 400,
      body: /UTF-8/,
    });
  });
});

test('text follows the declared charset, and an unknown one is 415', async () => {
  const app = await site((app) => app.post('/', async (c) => c.text(await c.body.text())));
  const send = (charset) =>
    app.post('/', {
      body: Buffer.from([0xe9]),
      headers: { 'content-type': `text/plain; charset=${charset}` },
    });
  await expect(send('latin1')).toRespondWith('é');
  await expect(send('klingon')).toRespondWith({ status: 415, body: /klingon/ });
});

test('a Content-Type that cannot be parsed is no server error', async () => {
  const app = await site((app) => app.post('/', async (c) => c.json(await c.fields())));
  for (const type of [';', 'application/json;;=', 'application/json; charset="', 'multipart/form-data']) {
    const { status } = await app.post('/', { body: '{}', headers: { 'content-type': type } });
    expect(status, type).toBeLessThan(500);
  }
});

test('bytes come back as sent, whole or streamed', async () => {
  const app = await site((app) =>
    app
      .post('/whole', async (c) => c.bytes(await c.body.bytes()))
      .post('/echo', (c) => c.stream(c.body.stream())),
  );
  const body = randomBytes(700_000);
  for (const path of ['/whole', '/echo']) {
    expect((await app.post(path, { body })).bytes.equals(body)).toBe(true);
    await expect(app.post(path)).toRespondWith('');
  }
});

test('an echo begins before the request has ended', async () => {
  const socket = await socketTo(await site((app) => app.post('/', (c) => c.stream(c.body.stream()))));
  socket.write('POST / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nfirst\r\n');
  await expect.poll(socket.heard, PATIENT).toContain('first');
});

test('a body read by one route is still there for the next', async () => {
  const app = await site((app) =>
    app
      .post('/', async (c) => (await c.body.text()) && c.next())
      .post('/', async (c) => (await c.fields()) && c.next())
      .post('/', async (c) => (await c.body.json()) && c.next())
      .post('/', (c) => c.stream(c.body.stream())),
  );
  await expect(app.postJson('/', { a: 1 })).toRespondWith('{"a":1}');
});

test('reading a body that was streamed away says how to read it twice', async () => {
  const app = await site((app) =>
    app.post('/', async (c) => (await c.body.stream().toArray()) && c.text(await c.body.text())),
  );
  expect((await app.post('/', { body: 'x' })).error.message).toMatch(/call c\.body\.bytes\(\) first/);
});

describe('a compressed body', () => {
  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('in %s is read', async (encoding, pack) => {
    const headers = { ...JSON_TYPE, 'content-encoding': encoding };
    await expect((await site(echoJson)).post('/', { body: pack('[1]'), headers })).toRespondWith('[1]');
  });

  test('that is broken is 400, and in an unknown encoding 415', async () => {
    const app = await site(echoJson);
    const send = (encoding) => app.post('/', { body: '[1]', headers: { 'content-encoding': encoding } });
    await expect(send('gzip')).toRespondWith({ status: 400, body: /not valid gzip/ });
    await expect(send('lzma')).toRespondWith({ status: 415, body: /lzma/ });
  });
});

test('a client that leaves half way through its body is no server error', async () => {
  let reading = false;
  const app = await loggedSite((app) =>
    app.put('/', async (c) => {
      reading = true;
      return c.text(await c.body.text());
    }),
  );
  const socket = await socketTo(app);
  socket.write('PUT / HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\nhalf');
  await expect.poll(() => reading, PATIENT).toBe(true);
  socket.destroy();
  await expect.poll(app.entries, PATIENT).toMatchObject([{ level: 'info', aborted: true }]);
  await expect(app.put('/', { body: 'next' })).toRespondWith('next');
  expect(app.entries().filter(({ level }) => level !== 'info')).toEqual([]);
});

test('a body that nobody read does not disturb the next request on the connection', async () => {
  const socket = await socketTo(await site((app) => app.any('/:n', (c) => c.text(`reply ${c.param('n')}`))));
  const type = 'Content-Type: application/x-www-form-urlencoded';
  const post = (n) =>
    `POST /${n} HTTP/1.1\r\nHost: x\r\n${type}\r\nContent-Length: 200000\r\n\r\n${'x'.repeat(200_000)}`;
  socket.write(`${post(1)}${post(2)}GET /3 HTTP/1.1\r\nHost: x\r\n\r\n`);
  await expect.poll(socket.heard, PATIENT).toMatch(/reply 1.*reply 2.*reply 3/s);
});
