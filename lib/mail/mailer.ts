import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import { flushLog, standardOutput } from '../log/standard-output.ts';
import { Problem } from '../problem.ts';
import { checkMail, hasAddressInName, type Mail } from './message.ts';
import { printable } from './print.ts';
import { defaultSender } from './sender.ts';
import type { smtpDelivery } from './smtp.ts';

export interface Mailer {
  /** Resolves when the mail server has accepted the mail, and rejects if it has not. */
  send(mail: Mail): Promise<void>;
  /** For tests: from now on, mail is added to the returned array and is not sent. */
  collect(): Mail[];
  /** In production, warns if `SMTP_URL` or `PUBLIC_URL` is not set. */
  warnIfUnset(): void;
  /** Waits briefly for the mails that are being sent, then aborts those that are left. */
  close(): Promise<void>;
}

const LIMITS = { concurrent: 100, sendMs: 25_000, closeMs: 3000 };
const LIST_IN_TO =
  'A mail\'s "to" looks like a list of addresses, but only the last one gets the mail. Give a list as an array.';
const SET_SMTP_URL = 'Set it to your mail server, as smtps://user:password@smtp.example.com.';

export function createMailer(config: Config, log: Logger, limits = LIMITS): Mailer {
  const sender = defaultSender(config);
  const sending = new Map<AbortController, Promise<void>>();
  let collected: Mail[] | undefined;
  let smtp: Promise<ReturnType<typeof smtpDelivery>> | undefined;

  async function deliver(mail: Mail, smtpUrl: string): Promise<void> {
    if (sending.size >= limits.concurrent) {
      throw new Problem(`${limits.concurrent} mails are already under way. Await each before sending more.`);
    }
    smtp ??= import('./smtp.ts').then((loaded) => loaded.smtpDelivery(smtpUrl, sender));
    const stop = new AbortController();
    // The socket's own time-out never fires if the server keeps sending a byte at a time.
    const timer = setTimeout(() => stop.abort(`not done after ${limits.sendMs / 1000} s`), limits.sendMs);
    const delivery = smtp.then((transport) => transport.deliver(mail, stop.signal));
    sending.set(stop, delivery);
    try {
      await delivery;
    } finally {
      clearTimeout(timer);
      sending.delete(stop);
    }
  }

  return {
    async send(given) {
      const mail = checkMail(given);
      // A name may be a visitor's text, so this cannot be an error.
      if (hasAddressInName(mail)) log.warn(LIST_IN_TO);
      if (collected) {
        collected.push(mail);
        return;
      }
      if (config.development) {
        standardOutput.write(printable(mail));
        flushLog();
      }
      if (config.smtpUrl) await deliver(mail, config.smtpUrl);
      else if (!config.development) {
        throw new Problem(`A mail was not sent, because SMTP_URL is not set. ${SET_SMTP_URL}`);
      }
    },

    collect() {
      collected ??= [];
      return collected;
    },

    warnIfUnset() {
      if (config.development) return;
      if (!config.smtpUrl) log.warn(`SMTP_URL is not set, so this app cannot send mail. ${SET_SMTP_URL}`);
      else if (!config.publicUrl) {
        log.warn('PUBLIC_URL is not set, so mail cannot link to this site. Set it, as https://example.com.');
      }
    },

    async close() {
      const timer = setTimeout(() => {
        for (const stop of sending.keys()) stop.abort('the app stopped first');
      }, limits.closeMs);
      await Promise.allSettled(sending.values());
      clearTimeout(timer);
      await smtp?.then(
        (transport) => transport.close(),
        () => {},
      );
    },
  };
}
