import { isIP } from 'node:net';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Config } from '../config/config.ts';
import { type Address, parseAddress } from './message.ts';

const optionalText: StandardSchemaV1<unknown, string | undefined> = {
  '~standard': {
    version: 1,
    vendor: 'simple',
    validate: (value) => ({ value: typeof value === 'string' ? value : undefined }),
  },
};

/** The default sender: `MAIL_FROM`, else `no-reply` at the site's host. */
export function defaultSender(config: Config): Address {
  const given = config.env('MAIL_FROM', optionalText);
  if (given) return parseAddress(given, 'MAIL_FROM');
  const host = config.publicUrl ? new URL(config.publicUrl).hostname : 'localhost';
  const domain = isIP(host.replace(/[[\]]/g, '')) ? 'localhost' : host.replace(/^www\./, '');
  return { name: '', address: `no-reply@${domain}` };
}
