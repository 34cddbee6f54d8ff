import { unifyLineBreaks } from '../http/url-encoded.ts';
import { REQUIRED } from './messages.ts';
import { isBlank, type Reader, Refusal } from './reader.ts';
import { NUL_MESSAGE } from './validate.ts';

/** A reader for one value that must be there. A JSON number counts as its digits. */
export function fromText(read: (text: string) => unknown, whenBlank = REQUIRED): Reader {
  return (given) => {
    if (isBlank(given)) return new Refusal(whenBlank);
    if (typeof given === 'number') return read(String(given));
    if (Array.isArray(given)) return new Refusal('Give one value, not several.');
    if (typeof given !== 'string') return new Refusal('Give this value as text.');
    if (given.includes('\0')) return new Refusal(NUL_MESSAGE);
    // JSON can carry half of a surrogate pair, which UTF-8, and so a database, cannot hold.
    return /\p{Surrogate}/u.test(given) ? new Refusal('Remove the incomplete character.') : read(given);
  };
}

export function readLine(text: string): string | Refusal {
  // A browser would drop the line break from an <input> the next time that the form is edited.
  return /[\r\n]/.test(text) ? new Refusal('Keep this on one line.') : text;
}

export const readLines = unifyLineBreaks;

const LONGEST_ADDRESS = 254;
const MAILBOX = /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*$/;
const DOMAIN_LABEL = /^(?!-)(?:[a-z\d-]|[^\0-\x7f\s]){1,63}(?<!-)$/i;

export function readEmail(text: string): string | Refusal {
  const address = text.trim();
  if (address.length > LONGEST_ADDRESS) return new Refusal(`Use at most ${LONGEST_ADDRESS} characters.`);
  const [mailbox = '', domain = '', ...more] = address.split('@');
  const labels = domain.split('.');
  const valid =
    more.length === 0 &&
    MAILBOX.test(mailbox) &&
    labels.length > 1 &&
    labels.every((label) => DOMAIN_LABEL.test(label)) &&
    URL.canParse(`http://${domain}`);
  return valid ? address : new Refusal('Enter an email address, such as name@example.com.');
}

export function readUrl(text: string): string | Refusal {
  const url = text.trim();
  // The parser forgives tabs and missing slashes, so the text itself must have the right shape too.
  const valid = /^https?:\/\/(?![/\\])[^\s\0-\x20\x7f]+$/i.test(url) && URL.canParse(url);
  return valid ? url : new Refusal('Enter a web address that starts with https:// or http://.');
}
