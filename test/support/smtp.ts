import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';

const fromQuoted = (encoded) =>
  Buffer.from(
    encoded.replace(/=\r\n/g, '').replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(`0x${hex}`)),
    'latin1',
  );

/** A header's value as a mail program shows it. */
function decodeWords(value) {
  return value
    .replace(/(=\?UTF-8\?[QB]\?[^?]*\?=)\s+(?==\?)/g, '$1')
    .replace(/=\?UTF-8\?([QB])\?([^?]*)\?=/g, (_, kind, word) =>
      String(kind === 'B' ? Buffer.from(word, 'base64') : fromQuoted(word.replaceAll('_', ' '))),
    );
}

function parse(raw) {
  const end = raw.indexOf('\r\n\r\n');
  const lines = raw.slice(0, end).split(/\r\n(?![ \t])/);
  const headers = Object.fromEntries(
    lines.map((line) => {
      const [, name, value] = /^([^:]+):\s*(.*)$/s.exec(line.replaceAll('\r\n', ''));
      return [name.toLowerCase(), decodeWords(value)];
    }),
  );
  const content = raw.slice(end + 4);
  const decoders = { 'quoted-printable': fromQuoted, base64: (each) => Buffer.from(each, 'base64') };
  const body = String(decoders[headers['content-transfer-encoding']]?.(content) ?? content);
  return { headers, body: body.replaceAll('\r\n', '\n') };
}

/** A real SMTP server on loopback. `options` are smtp-server's. */
export async function startSmtp({ port = 0, ...options } = {}) {
  const received = [];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    logger: false,
    async onData(stream, { envelope, user, secure }, done) {
      const raw = await text(stream);
      const to = envelope.rcptTo.map(({ address }) => address);
      received.push({ from: envelope.mailFrom.address, to, user, secure, raw, ...parse(raw) });
      done();
    },
    ...options,
  }).on('error', () => {});
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.server.address().port}`;
  return { host, url: `smtp://${host}`, received, stop: () => new Promise((done) => server.close(done)) };
}
