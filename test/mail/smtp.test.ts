import { once } from 'node:events';
import { createServer } from 'node:net';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../lib/config/index.ts';
import { createMailer } from '../../lib/mail/mailer.ts';
import { transportOptions } from '../../lib/mail/smtp.ts';
import { startSmtp } from '../support/smtp.ts';

const hello = { to: 'ada@example.com', subject: 'Hello', text: 'Hi' };
const roomy = { concurrent: 100, sendMs: 50_000, closeMs: 50_000 };

function mailerFor(SMTP_URL, env = {}, limits = {}) {
  const config = loadConfig({ SESSION_KEY: 'a-key-for-tests-that-signs-nothing-real', SMTP_URL, ...env });
  const mailer = createMailer(config, { warn() {} }, {}, { ...roomy, ...limits });
  onTestFinished(() => mailer.close());
  return mailer;
}

async function smtp(options) {
  const server = await startSmtp(options);
  onTestFinished(server.stop);
  return server;
}

/** A server that speaks no SMTP. */
async function rawServer(onSocket) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}).resume());
    onSocket(socket);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { url: `smtp://127.0.0.1:${server.address().port}`, sockets, server };
}

describe('delivery', () => {
  test('a mail arrives whole', async () => {
    const { url, received } = await smtp();
    const text = `Grüße 👋\n.\n..two dots\n${'long '.repeat(400)}end\n`;
    await mailerFor(url, { MAIL_FROM: 'My App <app@example.com>' }).send({
      to: ['Ada <ada@example.com>', "o'neil+news@example.com"],
      replyTo: 'help@example.com',
      subject: 'Café ☕',
      text,
    });
    expect(received).toMatchObject([
      {
        from: 'app@example.com',
        to: ['ada@example.com', "o'neil+news@example.com"],
        headers: { from: 'My App <app@example.com>', subject: 'Café ☕', 'reply-to': 'help@example.com' },
        body: text,
      },
    ]);
  });

  test('text and html go as alternatives', async () => {
    const { url, received } = await smtp();
    await mailerFor(url).send({ ...hello, html: '<b>Hi</b>', from: 'other@example.com' });
    expect(received[0].from).toBe('other@example.com');
    expect(received[0].headers['content-type']).toMatch(/^multipart\/alternative/);
    expect(received[0].body).toMatch(/text\/plain.*Hi.*text\/html.*<b>Hi<\/b>/s);
  });

  test.each([
    ['https://www.example.com:8443', 'no-reply@example.com'],
    ['http://[::1]:3000', 'no-reply@localhost'],
    ['', 'no-reply@localhost'],
  ])('with PUBLIC_URL %j the sender is %s', async (PUBLIC_URL, sender) => {
    const { url, received } = await smtp();
    await mailerFor(url, { PUBLIC_URL }).send(hello);
    expect(received[0].from).toBe(sender);
  });

  test('the login in the URL is decoded, and a wrong one is named but not shown', async () => {
    const { host, received } = await smtp({
      onAuth: ({ username, password }, _session, done) =>
        password === 'p@ss:#/%' ? done(null, { user: username }) : done(new Error('Bad login')),
    });
    await mailerFor(`smtp://me%40example.com:p%40ss%3A%23%2F%25@${host}`).send(hello);
    expect(received[0].user).toBe('me@example.com');
    const error = await mailerFor(`smtp://me:hunter2@${host}`)
      .send(hello)
      .catch((thrown) => thrown);
    expect(error.message).toMatch(/Bad login.*user and password in SMTP_URL/);
    expect(`${error.stack}${error.cause.stack}`).not.toContain('hunter2');
  });
});

describe("users' text", () => {
  test('a line break starts no header, and a comma adds no recipient', async () => {
    const { url, received } = await smtp();
    await mailerFor(url).send({
      to: 'eve@example.com, <eve@example.com>\r\nBcc: eve@example.com <ada@example.com>',
      subject: 'Hi\r\nBcc: eve@example.com\r\n\r\nbody',
      text: 'a\r\n.\r\nMAIL FROM:<eve@example.com>\n.\nb\r.\rc',
    });
    expect(received).toHaveLength(1);
    expect(received[0].to).toEqual(['ada@example.com']);
    expect(received[0].headers.bcc).toBeUndefined();
    expect(received[0].headers.subject).toBe('Hi Bcc: eve@example.com body');
    expect(received[0].body).toMatch(/MAIL FROM.*c/s);
  });

  test('a subject that looks encoded is shown as it was typed', async () => {
    const { url, received } = await smtp();
    const subject = 'Re: =?UTF-8?Q?a=0D=0Ab?=';
    await mailerFor(url).send({ ...hello, subject });
    expect(received[0].headers.subject).toBe(subject);
  });

  test('any name and subject leave the recipients and the set of headers alone', async () => {
    const { url, received } = await smtp();
    const mailer = mailerFor(url);
    const unit = fc.constantFrom(...'\r\n\0\t"<>,;:@\\() aé\u2028', 'Bcc: eve@example.com');
    const texts = fc.sample(fc.string({ unit, minLength: 1, maxLength: 30 }), { seed: 1, numRuns: 60 });
    await mailer.send(hello);
    await Promise.all(
      texts.map((text) => mailer.send({ ...hello, to: `${text} <${hello.to}>`, subject: `a${text}` })),
    );
    expect(received).toHaveLength(61);
    for (const { to, headers } of received) {
      expect(to).toEqual([hello.to]);
      expect(Object.keys(headers)).toEqual(Object.keys(received[0].headers));
    }
  });
});

describe('encryption', () => {
  test('a password goes to another machine only over TLS', () => {
    expect(transportOptions('smtp://u:p@mail.example.com')).toMatchObject({
      requireTLS: true,
      ignoreTLS: false,
    });
    expect(transportOptions('smtp://u:p@127.0.0.1.example.com').requireTLS).toBe(true);
    expect(transportOptions('smtp://mail.example.com')).toMatchObject({
      requireTLS: false,
      ignoreTLS: false,
    });
    expect(transportOptions('smtp://u:p@localhost')).toMatchObject({ requireTLS: false, ignoreTLS: true });
  });

  test('where TLS is required and not offered, no password is sent', async () => {
    let logins = 0;
    const { host } = await smtp({ disabledCommands: ['STARTTLS'], onAuth: () => logins++ });
    await expect(mailerFor(`smtp://u:p@${host}?requireTLS=true`).send(hello)).rejects.toThrow(
      /not be encrypted/,
    );
    expect(logins).toBe(0);
  });

  test.each([
    ['smtps', { secure: true }],
    ['smtp', {}],
  ])('%s checks the certificate, unless the URL says not to', async (scheme, options) => {
    const { host, received } = await smtp(options);
    const url = `${scheme}://${host}?requireTLS=true`;
    await expect(mailerFor(url).send(hello)).rejects.toThrow(/certificate/);
    await mailerFor(`${url}&tls.rejectUnauthorized=false`).send(hello);
    expect(received).toMatchObject([{ secure: true }]);
  });
});

describe('failures', () => {
  const onRcptTo = ({ address }, _session, done) =>
    done(address.startsWith('no') ? new Error('No such user') : null);

  test('a refused recipient is an error, even beside an accepted one', async () => {
    const { url, received } = await smtp({ onRcptTo });
    const mailer = mailerFor(url);
    await expect(mailer.send({ ...hello, to: 'nobody@example.com' })).rejects.toThrow(/No such user/);
    await expect(mailer.send({ ...hello, to: [hello.to, 'nobody@example.com'] })).rejects.toThrow(
      /refused nobody@example.com \(550 No such user\)/,
    );
    expect(received).toMatchObject([{ to: [hello.to] }]);
  });

  test.each([
    ['hangs up', (socket) => socket.end()],
    ['speaks another protocol', (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')],
    ['is busy', (socket) => socket.end('421 Try later\r\n')],
  ])('a server that %s is an error that names it', async (_name, onSocket) => {
    const { url } = await rawServer(onSocket);
    await expect(mailerFor(url).send(hello)).rejects.toThrow(
      /server at 127.0.0.1:\d+ did not take.*SMTP_URL/s,
    );
  });

  test('a silent server times out', async () => {
    const { url } = await rawServer(() => {});
    await expect(mailerFor(`${url}?connectionTimeout=300`).send(hello)).rejects.toThrow(
      /Greeting never|timeout/,
    );
  });

  test('a server that never finishes its answer is cut off', async () => {
    const { url, sockets } = await rawServer((socket) => {
      socket.write('220 ready\r\n');
      const drip = setInterval(() => socket.write('2'), 20);
      socket.on('close', () => clearInterval(drip));
    });
    await expect(mailerFor(url, {}, { sendMs: 1000 }).send(hello)).rejects.toThrow(/not done after 1 s/);
    await expect.poll(() => sockets.every((socket) => socket.destroyed), { timeout: 20_000 }).toBe(true);
  });

  test('mail under way is bounded, and closing fails what is stuck', async () => {
    const { url } = await rawServer(() => {});
    const mailer = mailerFor(url, {}, { concurrent: 2, closeMs: 50 });
    const sent = Promise.allSettled([mailer.send(hello), mailer.send(hello), mailer.send(hello)]);
    await mailer.close();
    expect((await sent).map(({ reason }) => reason.message)).toEqual([
      expect.stringContaining('the app stopped first'),
      expect.stringContaining('the app stopped first'),
      expect.stringContaining('2 mails are already under way'),
    ]);
  });

  test('closing waits for a mail that nobody awaited', async () => {
    const { url, received } = await smtp();
    const mailer = mailerFor(url);
    mailer.send(hello);
    await mailer.close();
    expect(received).toHaveLength(1);
  });
});
