import type { Response } from 'express';
import type { ReplyHeaders } from './reply.ts';

/** Sets headers on `res`. Those that are lists add to what Express middleware has set. */
export function applyHeaders(res: Response, headers: ReplyHeaders): void {
  for (const [name, value] of Object.entries(headers)) {
    if (name === 'set-cookie') res.appendHeader(name, value);
    else if (name === 'vary') res.vary(String(value));
    else res.setHeader(name, value);
  }
}
