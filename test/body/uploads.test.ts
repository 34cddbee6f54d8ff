import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { field, z } from 'simple';
import { afterEach, expect, test, vi } from 'vitest';
import { folderWith, loggedSite, PATIENT, site, socketTo } from '../support/site.ts';

const MULTIPART = { 'content-type': 'multipart/form-data; boundary=B' };
const part = (disposition, content) =>
  `--B\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;
const list = async (c) =>
  c.json((await c.body.files()).map(({ path, ...file }) => ({ ...file, text: readFileSync(path, 'utf8') })));

/** Gives a function that lists what the app has left in the temporary folder. */
function watchTemporaryFiles() {
  const folder = folderWith();
  vi.stubEnv('TMPDIR', folder);
  return () => readdirSync(folder).filter((name) => name.startsWith('simple-upload-'));
}

afterEach(() => vi.unstubAllEnvs());

test('files go to temporary files, which are removed after the reply', async () => {
  const left = watchTemporaryFiles();
  const app = await site((app) => app.post('/', list));
  const files = [new File(['one'], 'résumé.txt', { type: 'text/plain' }), new File([], 'empty.bin')];
  expect((await app.postForm('/', { docs: files, note: 'x' })).json()).toEqual([
    { field: 'docs', name: 'résumé.txt', type: 'text/plain', size: 3, text: 'one' },
    { field: 'docs', name: 'empty.bin', type: 'application/octet-stream', size: 0, text: '' },
  ]);
  await expect.poll(left, PATIENT).toEqual([]);
});

test('a file that the handler moves is kept, and one can be sent back', async () => {
  const kept = join(folderWith(), 'kept');
  const app = await site((app) =>
    app
      .post('/keep', async (c) => c.json(renameSync((await c.body.files())[0].path, kept)))
      .post('/back', async (c) => c.file((await c.body.files())[0].path)),
  );
  await app.postForm('/keep', { f: new File(['mine'], 'a') });
  await expect(app.postForm('/back', { f: new File(['back'], 'a') })).toRespondWith('back');
  expect(readFileSync(kept, 'utf8')).toBe('mine');
});

test('c.form validates files beside text, for the next route too', async () => {
  const schema = z.object({ title: field.string(), photo: field.file() });
  const app = await site((app) =>
    app
      .post('/', async (c) => (await c.body.files()) && c.next())
      .post('/', async (c) => {
        const form = await c.form(schema);
        return form.ok
          ? c.json([form.data.title, form.data.photo.size])
          : c.json(Object.keys(form.errors), 422);
      }),
  );
  await expect(app.postForm('/', { title: 'Hi', photo: new File(['abc'], 'a.png') })).toRespondWith(
    '["Hi",3]',
  );
  await expect(app.postForm('/', { title: 'Hi', photo: 'text' })).toRespondWith({
    status: 422,
    body: '["photo"]',
  });
});

test('an unused file input is no file, and a name loses its folders', async () => {
  const app = await site((app) => app.post('/', list));
  const unused = part('name="a"; filename=""\r\nContent-Type: application/octet-stream', '');
  const body = `${unused}${part('name="b"; filename="../../x.txt"', 'x')}--B--\r\n`;
  expect((await app.post('/', { body, headers: MULTIPART })).json()).toMatchObject([
    { field: 'b', name: 'x.txt' },
  ]);
});

test('bytes sent with no file name are still a file, within the limit', async () => {
  const app = await site((app) => app.post('/', list), { limits: { fileBytes: 5 } });
  const send = (text) =>
    app.post('/', {
      body: `${part('name="a"\r\nContent-Type: application/octet-stream', text)}--B--\r\n`,
      headers: MULTIPART,
    });
  expect((await send('bytes')).json()).toMatchObject([{ field: 'a', name: '', text: 'bytes' }]);
  await expect(send('more bytes')).toRespondWith(413);
});

test.each([
  ['that ends early', part('name="a"; filename="a"', 'text')],
  ['with a broken part header', '--B\r\n bad\r\n\r\nx\r\n--B--\r\n'],
  ['that is something else', 'hello'],
])('a multipart body %s is a 400, and leaves no file', async (_, body) => {
  const left = watchTemporaryFiles();
  const app = await site((app) => app.post('/', list));
  await expect(app.post('/', { body, headers: MULTIPART })).toRespondWith({ status: 400, body: /malformed/ });
  await expect.poll(left, PATIENT).toEqual([]);
});

test('a multipart field that is not UTF-8 is a 400 that names it', async () => {
  const app = await site((app) => app.post('/', async (c) => c.json(await c.fields())));
  await expect(app.postForm('/', { who: '\uFFFD', file: new File([], 'a') })).toRespondWith(
    '{"who":"\uFFFD"}',
  );
  const body = Buffer.from(`${part('name="who"', 'Zoë')}--B--\r\n`, 'latin1');
  await expect(app.post('/', { body, headers: MULTIPART })).toRespondWith({
    status: 400,
    body: /who.*UTF-8/,
  });
});

test('an aborted upload leaves no file, and is no server error', async () => {
  const left = watchTemporaryFiles();
  const app = await loggedSite((app) => app.post('/', list));
  const socket = await socketTo(app);
  socket.write(
    `POST / HTTP/1.1\r\nHost: x\r\nContent-Type: ${MULTIPART['content-type']}\r\nContent-Length: 900000\r\n\r\n`,
  );
  socket.write(part('name="a"; filename="a"', 'x'.repeat(100_000)));
  await expect.poll(left, PATIENT).toHaveLength(1);
  socket.destroy();
  await expect.poll(left, PATIENT).toEqual([]);
  await expect(app.post('/')).toRespondWith('[]');
  expect(app.entries().filter(({ level }) => level !== 'info')).toEqual([]);
});

test('a temporary folder that cannot be written fails that request alone', async () => {
  const app = await site((app) => app.post('/', list));
  vi.stubEnv('TMPDIR', join(folderWith(), 'missing'));
  const response = await app.postForm('/', { f: new File(['x'.repeat(200_000)], 'a') });
  expect([response.status, response.error.code]).toEqual([500, 'ENOENT']);
  await expect(app.post('/')).toRespondWith('[]');
});
