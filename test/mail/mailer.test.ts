import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../lib/app/index.ts';
import { loadConfig } from '../../lib/config/index.ts';
import { createMailer } from '../../lib/mail/mailer.ts';
import { testApp } from '../../lib/testing/index.ts';
import { folderWith } from '../support/site.ts';
import { startSmtp } from '../support/smtp.ts';

const hello = { to: 'ada@example.com', subject: 'Hello', text: 'Hi' };

function mailerFor(env = {}) {
  const warnings = [];
  const config = loadConfig({ SESSION_KEY: 'a-key-for-tests-that-signs-nothing-real', ...env });
  return { ...createMailer(config, { warn: (message) => warnings.push(message) }), warnings };
}

test('the test kit collects mail, even with SMTP_URL set', async () => {
  const smtp = await startSmtp();
  onTestFinished(smtp.stop);
  const buildApp = async (config) =>
    (await createApp(config)).post('/', async (c) => {
      await c.mail.send(hello);
      return c.text('sent');
    });
  const app = await testApp(buildApp, { env: { SMTP_URL: smtp.url } });
  await expect(app.post('/')).toRespondWith('sent');
  expect(app.mail).toEqual([hello]);
  expect(smtp.received).toEqual([]);
});

test.each([
  [{ text: 'Start here: undefined/start' }, {}, 1],
  [{ html: '<a href="undefined/start">Start</a>' }, {}, 1],
  [{ text: 'It is undefined.' }, {}, 0],
  [{ text: 'undefined/null' }, { PUBLIC_URL: 'https://example.com' }, 0],
])('a mail with %j and the settings %j gets %i warnings of a broken link', async (body, env, count) => {
  const mailer = mailerFor(env);
  mailer.collect();
  await mailer.send({ ...hello, ...body });
  expect(mailer.warnings).toEqual(Array(count).fill(expect.stringContaining('PUBLIC_URL')));
});

test.each([
  ['Ada <ada@example.com>, Bob <bob@example.com>', 1],
  ['ada@example.com; Bob <bob@example.com>', 1],
  [['Lovelace, Ada <ada@example.com>', 'bob@example.com <bob@example.com>'], 0],
])('a mail to %j gets %i warnings of a lost recipient', async (to, count) => {
  const mailer = mailerFor();
  const sent = mailer.collect();
  await mailer.send({ ...hello, to });
  expect(sent).toHaveLength(1);
  expect(mailer.warnings).toEqual(Array(count).fill(expect.stringContaining('Give a list as an array')));
});

test('development prints mail with whole links and no escapes, and loads no nodemailer', async () => {
  const link = `http://localhost:3000/reset?token=${'x'.repeat(90)}`;
  const mail = { ...hello, text: `Go to\r\n${link}\n\x1b[2J` };
  const refuse = `export const resolve = (name, context, next) =>
    name === 'nodemailer' ? Promise.reject(new Error('nodemailer was loaded')) : next(name, context);`;
  const script = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(refuse)}`)});
    const { createMailer } = await import('${new URL('../../lib/mail/mailer.ts', import.meta.url)}');
    await createMailer({ development: true, root: ${JSON.stringify(folderWith())}, env() {} }).send(${JSON.stringify(mail)});`;
  const flags = ['--import', 'tsx', '--input-type=module', '-e', script];
  const { stdout } = await promisify(execFile)(process.execPath, flags);
  expect(stdout).toBe(`┌ Mail\n│ To: ada@example.com\n│ Subject: Hello\n│\n│ Go to\n│ ${link}\n│ �[2J\n└\n`);
});

describe('settings', () => {
  test('production without SMTP_URL warns, and drops no mail in silence', async () => {
    const mailer = mailerFor();
    mailer.warnIfUnset();
    expect(mailer.warnings).toEqual([expect.stringMatching(/^SMTP_URL is not set/)]);
    await expect(mailer.send(hello)).rejects.toThrow(/not sent, because SMTP_URL is not set/);
  });

  test.each([
    [{ ENV: 'development' }, []],
    [{ SMTP_URL: 'smtp://localhost', PUBLIC_URL: 'https://example.com' }, []],
    [{ SMTP_URL: 'smtp://localhost' }, [expect.stringMatching(/^PUBLIC_URL is not set/)]],
  ])('warnings with %j', (env, expected) => {
    const mailer = mailerFor(env);
    mailer.warnIfUnset();
    expect(mailer.warnings).toEqual(expected);
  });

  test('a bad MAIL_FROM stops the start', () => {
    expect(() => mailerFor({ MAIL_FROM: 'My App' })).toThrow(/MAIL_FROM must be one mail address.*"My App"/);
  });
});

test.each([
  [{ to: 'ada@example.com, eve@example.com' }, /"to" must be one mail address/],
  [{ to: 'ada@example.com\r\nBcc: eve@example.com' }, /"to" must be one mail address/],
  [{ to: 'team:eve@example.com;' }, /"to" must be one mail address/],
  [{ to: `${'a'.repeat(1e6)}@example.com` }, /"to" must be one mail address.{0,200}$/],
  [{ to: undefined }, /"to" must be one mail address/],
  [{ to: [] }, /needs a recipient/],
  [{ replyTo: 'ada' }, /"replyTo" must be one mail address/],
  [{ subject: undefined }, /needs a "subject"/],
  [{ text: undefined }, /needs "text", "html" or both/],
  [{ html: { path: 'package.json' } }, /Give each as a string/],
  [{ body: 'Hi' }, /no field "body"/],
])('bad mail %# is refused in tests as it would be in production', async (change, message) => {
  const mailer = mailerFor();
  const collected = mailer.collect();
  await expect(mailer.send({ ...hello, ...change })).rejects.toThrow(message);
  expect(collected).toEqual([]);
});
