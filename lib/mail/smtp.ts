import { setImmediate } from 'node:timers/promises';
import { createTransport } from 'nodemailer';
import { encodeWord } from 'nodemailer/lib/mime-funcs';
import { codeOf, messageOf, Problem } from '../problem.ts';
import { type Address, type Mail, parseAddress } from './message.ts';

/** Sends one mail over a connection of its own. */
export type Deliver = (mail: Mail, signal: AbortSignal) => Promise<void>;

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/i;

const REMEDIES: Record<string, string> = {
  EAUTH: 'Check the user and password in SMTP_URL, where a character such as @ or # is written %40 or %23.',
  EENVELOPE: 'Check the recipient, and that the server may send as MAIL_FROM.',
  EMESSAGE: 'Check that the server may send as MAIL_FROM, and its limits.',
  ETLS: 'The connection could not be encrypted. For a server with no TLS, add ?requireTLS=false to SMTP_URL.',
};
const USUAL_REMEDY = 'Check the host and port in SMTP_URL: smtps:// is for port 465, and smtp:// for 587.';

/** nodemailer's options. Options in the URL's query override these. */
export function transportOptions(smtpUrl: string) {
  const { hostname, username, password } = new URL(smtpUrl);
  const local = LOOPBACK.test(hostname);
  return {
    url: smtpUrl,
    // nodemailer's defaults are 2 minutes to connect and 10 of silence, far longer than a request can wait.
    connectionTimeout: 10_000,
    socketTimeout: 15_000,
    // By default, nodemailer sends the password in the clear to a server that does not offer STARTTLS.
    requireTLS: !local && (username !== '' || password !== ''),
    // A relay on this machine seldom has a certificate that verifies, and needs none.
    ignoreTLS: local,
    disableFileAccess: true,
    disableUrlAccess: true,
  };
}

export function smtpDelivery(smtpUrl: string, sender: Address): { deliver: Deliver; close(): void } {
  const transport = createTransport(transportOptions(smtpUrl));
  const server = `The mail server at ${new URL(smtpUrl).host}`;
  const deliver: Deliver = async (mail, signal) => {
    // Yield first, so that a handler which does not await its mail can send its reply without delay.
    await setImmediate();
    const { rejected, rejectedErrors } = await transport
      .sendMail({
        from: mail.from === undefined ? sender : parseAddress(mail.from, '"from"'),
        to: [mail.to].flat().map((each) => parseAddress(each, '"to"')),
        replyTo: mail.replyTo === undefined ? undefined : parseAddress(mail.replyTo, '"replyTo"'),
        // nodemailer leaves text that looks encoded as it is, and the recipient's mail client would decode it.
        subject: mail.subject.includes('=?') ? encodeWord(mail.subject, 'B', 52) : mail.subject,
        text: mail.text,
        html: mail.html,
        signal,
      })
      .catch((error: unknown) => {
        const reason = messageOf(signal.aborted ? signal.reason : error).trim();
        const remedy = REMEDIES[codeOf(error) ?? ''] ?? USUAL_REMEDY;
        throw new Problem(`${server} did not take a mail (${reason}). ${remedy}`, { cause: error });
      });
    // nodemailer counts a mail as sent once any one recipient is accepted.
    if (rejected?.length) {
      throw new Problem(
        `${server} refused ${rejected.join(', ')} (${rejectedErrors?.[0]?.response}). ` +
          'The other recipients were sent the mail, so send it again to these alone.',
      );
    }
  };
  return { deliver, close: () => transport.close() };
}
