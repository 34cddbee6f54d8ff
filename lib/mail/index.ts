export type { MailOptions } from './mailer.ts';
export type { Attachment, Mail } from './message.ts';
export type { Outbox } from './outbox.ts';
