import { createTransport } from 'nodemailer';
import { createApp, loadConfig } from 'simple';
import { describe, expect, onTestFinished, test } from 'vitest';
import { partsOf } from '../../lib/app/parts.ts';
import { folderWith, KEY } from '../support/site.ts';
import { startSmtp } from '../support/smtp.ts';

const hello = { to: 'ada@example.com', subject: 'Hello' };

async function appWith(options, env = {}) {
  const app = await createApp(loadConfig({ SESSION_KEY: KEY, ...env }), options);
  onTestFinished(() => app.close());
  return app;
}

describe('views', () => {
  async function withViews() {
    const views = folderWith({
      'layouts/main.mustache': 'PAGE {{{content}}}',
      'mail/both.mustache': '<p>{{name}}</p>',
      'mail/both.text.mustache': 'Dear {{name}}',
      'mail/plain.text.mustache': '{{total | number}}',
      'mail/rich.mustache': '<b>Hi</b>',
    });
    const app = await appWith({ views });
    return { mail: app.mail, sent: partsOf(app).mailer.collect() };
  }

  test('HTML is escaped and text is not, and neither has the layout of a page', async () => {
    const { mail, sent } = await withViews();
    await mail.send({ ...hello, view: 'mail/both', data: { name: "<O'Neil> & co" } });
    await mail.send({ ...hello, view: 'mail/plain', data: { total: 1234.5 }, locale: 'de' });
    await mail.send({ ...hello, view: 'mail/rich' });
    expect(sent).toStrictEqual([
      { ...hello, html: '<p>&lt;O&#39;Neil&gt; &amp; co</p>', text: "Dear <O'Neil> & co" },
      { ...hello, text: '1.234,5' },
      { ...hello, html: '<b>Hi</b>' },
    ]);
  });

  test.for([
    [{ view: 'mail/none' }, 'There is no view "mail/none"'],
    [{ view: 'plain' }, 'its whole name: "mail/plain"'],
    [{ view: 'mail/rich', text: 'Hi' }, 'but not both'],
    [{ text: 'Hi {{name}}', data: { name: 'Ada' } }, 'Name the view'],
    [{ text: '', attachments: [{ filename: 'a', path: 'a.txt' }] }, 'no field "path"'],
    [{ text: '', attachments: [{ filename: 'a', content: { path: 'a.txt' } }] }, 'a string or bytes'],
    [{ text: '', attachments: [{ filename: 'a', content: '', contentType: 'a\r\nBcc: b' }] }, 'one line'],
    [{ text: '', attachments: { filename: 'a', content: '' } }, 'must be an array'],
    [{ text: '', bcc: 'a@example.com, b@example.com' }, '"bcc" must be one mail address'],
  ])('%j is refused', async ([fields, message]) => {
    const { mail } = await withViews();
    await expect(mail.send({ ...hello, ...fields })).rejects.toThrow(message);
  });
});

test('copies and attachments arrive, and no recipient sees the blind copy', async () => {
  const smtp = await startSmtp();
  onTestFinished(smtp.stop);
  const { mail } = await appWith({}, { SMTP_URL: smtp.url });
  await mail.send({
    ...hello,
    cc: ['Bob <bob@example.com>'],
    bcc: 'eve@example.com',
    html: '<img src="cid:logo">',
    attachments: [
      { filename: 'a\r\nX-Added: 1.pdf', content: new Uint8Array([1, 2, 3]) },
      { filename: 'logo.png', content: 'png', cid: 'logo' },
    ],
  });
  const [{ to, headers, raw }] = smtp.received;
  expect(to).toEqual(['ada@example.com', 'bob@example.com', 'eve@example.com']);
  expect(headers.cc).toBe('Bob <bob@example.com>');
  expect(raw).toMatch(/Content-ID: <logo>.*Content-Type: application\/pdf.*AQID/s);
  expect(raw).not.toMatch(/eve@|^X-Added/m);
});

describe('a transport', () => {
  const plugin = (send) => ({ name: 'test', version: '1', send });

  test.for([
    ['a plugin', (each) => each],
    ['a transporter', createTransport],
  ])('given as %s takes the place of SMTP_URL', async ([, wrap]) => {
    const seen = [];
    const transport = wrap(plugin(({ data }, done) => done(null, { id: seen.push(data) })));
    const app = await appWith({ mail: { transport } }, { MAIL_FROM: 'Shop <shop@example.com>' });
    await app.mail.send({ ...hello, text: 'Hi' });
    expect(app.mail.configured).toBe(true);
    expect(seen).toMatchObject([
      { from: { address: 'shop@example.com' }, to: [{ address: hello.to }], text: 'Hi' },
    ]);
  });

  test('that fails, or is not one, says what to check', async () => {
    const transport = plugin((_, done) => done(new Error('401 wrong key')));
    const { mail } = await appWith({ mail: { transport } });
    await expect(mail.send({ ...hello, text: '' })).rejects.toThrow(
      "(401 wrong key). Check createApp's mail.transport",
    );
    await expect(appWith({ mail: { transport: 'smtp://localhost' } })).rejects.toThrow(
      'A URL goes in SMTP_URL',
    );
  });
});
