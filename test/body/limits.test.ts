import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PATIENT, sendRaw, site, socketTo } from '../support/site.ts';

const MiB = 1024 ** 2;
const limited = (limits) =>
  site(
    (app) =>
      app
        .post('/bytes', async (c) => c.json((await c.body.bytes()).length))
        .post('/stream', async (c) => c.json(Buffer.concat(await c.body.stream().toArray()).length))
        .post('/roomy', async (c) =>
          c.json(Buffer.concat(await c.body.stream({ maxBytes: 3 * MiB }).toArray()).length),
        )
        .post('/json', async (c) => c.json(typeof (await c.body.json())))
        .post('/fields', async (c) => c.json(Object.keys(await c.fields()).length))
        .post('/files', async (c) => c.json((await c.body.files()).length))
        .get('/', (c) => c.json(Object.keys(c.queries()).length)),
    { limits },
  );
const over = (limit) => ({ status: 413, body: new RegExp(`limit of ${limit}`) });
const fields = (count) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`f${at}`, '']));
const multipart = (values) => {
  const form = new FormData();
  for (const [name, value] of Object.entries(values)) form.append(name, value);
  return form;
};

describe('each default limit admits its exact size, and names itself above it', () => {
  test.each(['/bytes', '/stream'])('a body of 1 MiB at %s: declared, chunked or compressed', async (path) => {
    const app = await limited();
    const forms = [
      (size) => ({ body: Buffer.alloc(size) }),
      (size) => ({ body: Buffer.alloc(size), headers: { 'transfer-encoding': 'chunked' } }),
      (size) => ({ body: gzipSync(Buffer.alloc(size)), headers: { 'content-encoding': 'gzip' } }),
    ];
    for (const form of forms) {
      await expect(app.post(path, form(MiB))).toRespondWith(String(MiB));
      await expect(app.post(path, form(MiB + 1))).toRespondWith(over('1 MiB'));
    }
  });

  test('1 MiB of text in a form', async () => {
    const app = await limited();
    await expect(app.postForm('/fields', { a: 'x'.repeat(MiB - 2) })).toRespondWith('1');
    await expect(app.postForm('/fields', multipart({ a: 'x'.repeat(MiB - 1) }))).toRespondWith('1');
    await expect(app.postForm('/', { _method: 'GET', a: 'x'.repeat(MiB) })).toRespondWith(over('1 MiB'));
    await expect(app.postForm('/fields', { a: 'x'.repeat(MiB) })).toRespondWith(over('1 MiB'));
    await expect(app.postForm('/fields', multipart({ a: 'x'.repeat(MiB), b: 'x' }))).toRespondWith(
      over('1 MiB'),
    );
  });

  test('1,000 fields in a form or a query', async () => {
    const app = await limited();
    for (const encode of [(values) => values, multipart]) {
      await expect(app.postForm('/fields', encode(fields(1000)))).toRespondWith('1000');
      await expect(app.postForm('/fields', encode(fields(1001)))).toRespondWith(over('1000 fields'));
    }
    await expect(app.get(`/?${new URLSearchParams(fields(1000))}`)).toRespondWith('1000');
    await expect(app.get(`/?${new URLSearchParams(fields(1001))}`)).toRespondWith(over('1000 fields'));
  });

  test('10 files of 25 MiB', async () => {
    const app = await limited();
    const files = (count, size) => ({ f: Array(count).fill(new File([Buffer.alloc(size)], 'a')) });
    await expect(app.postForm('/files', files(10, 1))).toRespondWith('10');
    await expect(app.postForm('/files', files(11, 1))).toRespondWith(over('10 files'));
    await expect(app.postForm('/files', files(1, 25 * MiB))).toRespondWith('1');
    await expect(app.postForm('/files', files(1, 25 * MiB + 1))).toRespondWith(over('25 MiB'));
  });

  test('JSON 64 deep, where brackets in strings do not count', async () => {
    const app = await limited();
    const nested = (depth) => ({ body: `${'['.repeat(depth)}"\\"[[["${']'.repeat(depth)}` });
    await expect(app.post('/json', nested(64))).toRespondWith(200);
    await expect(app.post('/json', nested(65))).toRespondWith(over('64 levels'));
  });

  test('16 KiB of headers', async () => {
    const app = await limited();
    const request = (size) =>
      `GET / HTTP/1.1\r\nHost: x\r\nConnection: close\r\nX: ${'a'.repeat(size)}\r\n\r\n`;
    expect(await sendRaw(app, request(16_300))).toMatch(/^HTTP\/1.1 200/);
    expect(await sendRaw(app, request(16_385))).toMatch(/^HTTP\/1.1 431 .*limit of 16 KiB/s);
  });
});

test('a declared excess is refused before the body is sent', async () => {
  for (const type of [
    'application/json',
    'application/x-www-form-urlencoded',
    'multipart/form-data; boundary=B',
  ]) {
    const socket = await socketTo(await limited());
    socket.write(
      `POST /fields HTTP/1.1\r\nHost: x\r\nContent-Type: ${type}\r\nContent-Length: ${10_000 * MiB}\r\n\r\n`,
    );
    await expect.poll(socket.heard, { ...PATIENT, message: type }).toMatch(/^HTTP\/1.1 413/);
  }
});

test('each limit is an option, a route can stream more, and false lifts them', async () => {
  const tight = await limited({ bodyBytes: 20, fields: 1, jsonDepth: 1, files: 0, headerBytes: 1024 });
  await expect(tight.post('/bytes', { body: 'x'.repeat(21) })).toRespondWith(over('20 bytes'));
  await expect(tight.get('/?a&b')).toRespondWith(over('1 fields'));
  await expect(tight.post('/json', { body: '[[]]' })).toRespondWith(over('1 levels'));
  await expect(tight.postForm('/files', { f: new File(['x'], 'a') })).toRespondWith(over('0 files'));
  await expect(tight.get(`/?${'a'.repeat(1024)}`)).toRespondWith({ status: 431, body: /1 KiB/ });
  await expect(tight.post('/roomy', { body: Buffer.alloc(3 * MiB) })).toRespondWith(200);
  const open = await limited(false);
  await expect(open.post('/bytes', { body: Buffer.alloc(2 * MiB) })).toRespondWith(200);
  await expect(open.postForm('/files', { f: Array(11).fill(new File(['x'], 'a')) })).toRespondWith('11');
});

test('a limit that is unknown or no number stops the start', async () => {
  await expect(limited({ body: 1 })).rejects.toThrow(/no limit "body".*bodyBytes/);
  await expect(limited({ bodyBytes: '1mb' })).rejects.toThrow(/bodyBytes must be a whole number/);
});
