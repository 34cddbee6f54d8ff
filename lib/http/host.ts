import type { IncomingMessage } from 'node:http';
import { HttpError, quoted } from './http-error.ts';

/** Refuses a request whose host a proxy might read another way than the app does (RFC 9112, 3.2). */
export function checkHost({ rawHeaders, headers }: IncomingMessage): void {
  let count = 0;
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at] as string;
    if (name.length === 4 && name.toLowerCase() === 'host') count++;
  }
  if (count > 1) throw new HttpError(400, 'The request has more than one Host header. Send one.');
  if (headers.host && /[\s@\\?#]/.test(headers.host)) {
    throw new HttpError(
      400,
      `The host ${quoted(headers.host)} is not valid. Send a name or address, and a port.`,
    );
  }
}
