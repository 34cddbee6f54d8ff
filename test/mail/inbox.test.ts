import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createApp, loadConfig } from 'simple';
import { expect, onTestFinished, test, vi } from 'vitest';
import { partsOf } from '../../lib/app/parts.ts';
import { standardOutput } from '../../lib/log/standard-output.ts';
import { Inbox } from '../../lib/mail/inbox.ts';
import { folderWith, KEY } from '../support/site.ts';

const mail = {
  to: 'Ada <ada@example.com>',
  subject: '<b>Reset</b>',
  text: 'Go to http://localhost/reset?a=1&b=2. <script>',
  html: '<script>alert(1)</script><img src="cid:logo">',
  attachments: [{ filename: 'logo "1".png', content: 'png', cid: 'logo' }],
};

async function serving(root, env) {
  const printing = vi.spyOn(standardOutput, 'write').mockImplementation(() => {});
  const app = await createApp({ ...loadConfig({ SESSION_KEY: KEY, LOG_LEVEL: 'silent', ...env }), root });
  const server = partsOf(app).createServer().listen(0, '127.0.0.1');
  onTestFinished(() => {
    printing.mockRestore();
    server.close().closeAllConnections();
    return app.close();
  });
  await once(server, 'listening');
  return { app, get: (path) => fetch(`http://127.0.0.1:${server.address().port}${path}`) };
}

test('development shows what was sent, after a restart too', async () => {
  const root = folderWith();
  await (await serving(root, { ENV: 'development' })).app.mail.send(mail);
  const { get } = await serving(root, { ENV: 'development' });
  const [, path] = /href="([^"]+)">&lt;b&gt;Reset/.exec(await (await get('/_simple/mail')).text());

  const page = await (await get(path)).text();
  expect(page).toContain('<a href="http://localhost/reset?a=1&amp;b=2">');
  expect(page).not.toContain('<script>');
  const frame = await get(`${path}/html`);
  expect(frame.headers.get('content-security-policy')).toMatch(
    /^sandbox (?!.*allow-(?:scripts|same-origin))/,
  );
  expect(await frame.text()).toContain('src="data:image/png;base64,cG5n"');
  const file = await get(`${path}/0`);
  expect([file.headers.get('content-disposition').split(';')[0], await file.text()]).toEqual([
    'attachment',
    'png',
  ]);
  for (const wrong of [`${path}/1`, '/_simple/mail/..%2Fx', `${path}/html/x`]) {
    expect((await get(wrong)).status).toBe(404);
  }
});

test('production has no inbox, and keeps no mail', async () => {
  const root = folderWith();
  const { app, get } = await serving(root, {});
  await app.mail.send(mail).catch(() => {});
  expect(readdirSync(root)).toEqual([]);
  await new Inbox(root).add(mail);
  expect((await get('/_simple/mail')).status).toBe(404);
});

test('it keeps the latest 50, and one copy of a mail that was tried twice', async () => {
  const inbox = new Inbox(folderWith());
  for (let count = 1; count <= 52; count++) await inbox.add({ ...mail, subject: String(count) });
  const id = crypto.randomUUID();
  for (const subject of ['first try', 'second try']) await inbox.add({ ...mail, subject }, id);
  const subjects = (await inbox.list()).map(({ subject }) => subject);
  expect(subjects.slice(0, 2)).toEqual(['second try', '52']);
  expect(subjects).toHaveLength(50);
});
