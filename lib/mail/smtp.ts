import { setImmediate } from 'node:timers/promises';
import { domainToASCII } from 'node:url';
import { createTransport, type SendMailOptions, type Transporter } from 'nodemailer';
import { encodeWord } from 'nodemailer/lib/mime-funcs';
import { codeOf, messageOf } from '../problem.ts';
import { type Address, addressesIn, type Delivery, type Mail, parseAddress } from './message.ts';
import { Refusal } from './refusal.ts';

/** Sends one mail over a connection of its own. */
export type Deliver = (mail: Mail, delivery: Delivery, signal: AbortSignal) => Promise<void>;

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

/** What a server answered. Transports that are not SMTP seldom say this much. */
interface Answer {
  code?: string;
  responseCode?: number;
  response?: string;
  rejectedErrors?: Answer[];
}

/** A 5xx answer to the sender, a recipient or the message. One that asks to log in passes with the right settings. */
function isPermanent({ code, responseCode = 0 }: Answer): boolean {
  return (code === 'EENVELOPE' || code === 'EMESSAGE') && responseCode >= 500 && responseCode !== 530;
}

function messageFor(mail: Mail, { id, only }: Delivery, sender: Address): SendMailOptions {
  const from = mail.from === undefined ? sender : parseAddress(mail.from, '"from"');
  return {
    from,
    to: addressesIn(mail, 'to'),
    cc: mail.cc === undefined ? undefined : addressesIn(mail, 'cc'),
    bcc: mail.bcc === undefined ? undefined : addressesIn(mail, 'bcc'),
    replyTo: mail.replyTo === undefined ? undefined : parseAddress(mail.replyTo, '"replyTo"'),
    // nodemailer leaves text that looks encoded as it is, and the recipient's mail client would decode it.
    subject: mail.subject.includes('=?') ? encodeWord(mail.subject, 'B', 52) : mail.subject,
    text: mail.text,
    html: mail.html,
    attachments: mail.attachments?.map((each) => ({ ...each, content: Buffer.from(each.content) })),
    messageId: id && `<${id}@${domainToASCII(from.address.replace(/.*@/, '')) || 'localhost'}>`,
    envelope: only && { from: from.address, to: only },
  };
}

/** A transport that ignores the signal would otherwise hold its caller for ever. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

/** Sends through the server at a URL, or through the app's own nodemailer transport. */
export function createDelivery(way: string | object, sender: Address): { deliver: Deliver; close(): void } {
  const isUrl = typeof way === 'string';
  const transport =
    !isUrl && 'sendMail' in way ? (way as Transporter) : createTransport(isUrl ? transportOptions(way) : way);
  const server = isUrl ? `The mail server at ${new URL(way).host}` : 'The mail transport';
  const deliver: Deliver = async (mail, delivery, signal) => {
    // Yield first, so that a handler which does not await its mail can send its reply without delay.
    await setImmediate();
    const message = { ...messageFor(mail, delivery, sender), signal };
    const sent = await untilAborted(transport.sendMail(message), signal).catch((error: unknown) => {
      const reason = messageOf(signal.aborted ? signal.reason : error).trim();
      const remedy = isUrl
        ? (REMEDIES[codeOf(error) ?? ''] ?? USUAL_REMEDY)
        : "Check createApp's mail.transport.";
      throw new Refusal(`${server} did not take a mail (${reason}). ${remedy}`, {
        permanent: isPermanent(error ?? {}),
        cause: error,
      });
    });
    const { rejected = [], rejectedErrors = [] } = (sent ?? {}) as Answer & {
      rejected?: (string | Address)[];
    };
    // nodemailer counts a mail as sent once any one recipient is accepted.
    if (rejected.length === 0) return;
    const remaining = rejected.map((each) => (typeof each === 'string' ? each : each.address));
    throw new Refusal(
      `${server} refused ${remaining.join(', ')} (${rejectedErrors[0]?.response ?? 'with no reason'}). ` +
        'The other recipients were sent the mail, so send it again to these alone.',
      // A provider's API may ignore the envelope, and a second attempt would then reach everyone again.
      { permanent: rejectedErrors.every(isPermanent), remaining },
    );
  };
  return { deliver, close: () => transport.close?.() };
}
