import type { IncomingMessage } from 'node:http';

const PAGE_DESTINATIONS = ['document', 'iframe', 'frame'];

/**
 * Whether a person will see the reply to this request, so that it may take the flash. A missing image gets a
 * page too, and a browser may fetch a page ahead that is never opened.
 */
export function isSeenByPerson({ method, headers }: IncomingMessage, status: number | undefined): boolean {
  const purpose = headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  if (method === 'HEAD' || purpose?.includes('prefetch')) return false;
  // Browsers name the destination only over HTTPS and on localhost. `empty` is a script's own request.
  const destination = headers['sec-fetch-dest'];
  if (typeof destination === 'string' && destination !== 'empty')
    return PAGE_DESTINATIONS.includes(destination);
  const { accept } = headers;
  if (accept === undefined || /html/i.test(accept)) return true;
  // htmx and its like accept anything, and show what they get, unless it is an error.
  return accept.startsWith('*/*') && (status === undefined || status < 400 || status === 422);
}
