import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Mailer } from '../mail/mailer.ts';
import type { Delivery, Mail } from '../mail/message.ts';
import { Refusal } from '../mail/refusal.ts';
import { decodeInput } from './input.ts';
import type { Definition } from './job.ts';

/** The colon keeps it apart from the app's names. */
export const MAIL_JOB = 'simple:mail';

export interface QueuedMail extends Delivery {
  mail: Mail;
}

/** The mailer checks a mail before it is stored, and again as it sends it. */
const unchecked: StandardSchemaV1 = {
  '~standard': { version: 1, vendor: 'simple', validate: (value) => ({ value }) },
};

/** The job behind `sendLater`. Its attempts last about a day. */
export function mailJob(mailer: Mailer): Definition {
  return {
    name: MAIL_JOB,
    input: unchecked,
    attempts: 30,
    timeoutSeconds: 60,
    // It ignores the signal: a mail that is cut off may have arrived, and would then be sent twice.
    run(input) {
      const { mail, ...delivery } = input as QueuedMail;
      return mailer.send(mail, delivery);
    },
    afterError(error, stored) {
      if (!(error instanceof Refusal)) return { permanent: false };
      const input = error.remaining && { ...(decodeInput(stored) as QueuedMail), only: error.remaining };
      return { permanent: error.permanent, input };
    },
  };
}

/** What may be shown of a queued mail. Its body can hold a link that logs someone in. */
export function withoutBody(input: unknown): Pick<Mail, 'to' | 'subject'> {
  const { mail, only } = input as QueuedMail;
  return { to: only ?? mail.to, subject: mail.subject };
}
