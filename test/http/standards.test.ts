// RFC 9110 and RFC 9112.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, sendRaw, site } from '../support/site.ts';

test.for([
  ['GET / HTTP/1.1\r\nHost: a\r\nhOST: b', 400],
  ['GET / HTTP/1.1\r\nHost: a\r\nHost: a', 400],
  ['GET / HTTP/1.1\r\nHost: a@b', 400],
  ['GET / HTTP/1.1\r\nHost: [::1]:3000', 200],
  ['OPTIONS * HTTP/1.1\r\nHost: a', 200],
  ['GET * HTTP/1.1\r\nHost: a', 400],
])('%j is %i', async ([head, status]) => {
  const app = await site((app) => app.get('/', (c) => c.text('ok')));
  expect(await sendRaw(app, `${head}\r\nConnection: close\r\n\r\n`)).toMatch(`HTTP/1.1 ${status} `);
});

describe.for([
  { path: '/small.txt', strong: true },
  { path: '/large.txt', strong: false },
  { path: '/file', strong: false },
])('$path', ({ path, strong }) => {
  async function start() {
    const folder = folderWith({ 'small.txt': '0123456789', 'large.txt': 'x'.repeat(2 * 1024 ** 2) });
    const app = await site((app) => app.get('/file', (c) => c.file(join(folder, 'small.txt'))), {
      static: folder,
    });
    const { etag } = (await app.get(path)).headers;
    expect(etag.startsWith('W/')).toBe(!strong);
    const status = async (headers, method = 'GET') => (await app.request(method, path, { headers })).status;
    return { etag, weak: strong ? `W/${etag}` : etag, status };
  }

  test('only a strong ETag satisfies If-Match and If-Range', async () => {
    const { etag, weak, status } = await start();
    const range = 'bytes=0-1';
    expect(await status({ 'if-match': weak })).toBe(412);
    expect(await status({ 'if-match': `"other", ${etag}` })).toBe(strong ? 200 : 412);
    expect(await status({ 'if-match': '*' })).toBe(200);
    expect(await status({ range, 'if-range': weak })).toBe(200);
    expect(await status({ range, 'if-range': etag })).toBe(strong ? 206 : 200);
  });

  test('a weak ETag satisfies If-None-Match', async () => {
    const { weak, status } = await start();
    expect(await status({ 'if-none-match': `"other", ${weak}` })).toBe(304);
  });

  test('only GET has ranges', async () => {
    const { status } = await start();
    expect(await status({ range: 'bytes=0-1' })).toBe(206);
    expect(await status({ range: 'bytes=0-1' }, 'HEAD')).toBe(200);
    expect(await status({ range: 'bytes=99999999-' }, 'HEAD')).toBe(200);
  });
});
