import type { Response } from 'express';
import { beforeHeaders } from '../http/before-headers.ts';
import { applyHeaders } from '../http/headers.ts';
import type { ReplyHeaders } from '../http/reply.ts';
import type { SessionState } from './state.ts';

type HeaderValue = string | string[] | number | undefined;

/** A Cache-Control value that keeps a reply out of shared caches, with the app's other directives kept. */
function privateCacheControl(given: HeaderValue): string {
  if (given === undefined) return 'private';
  const others = String(given)
    .split(',')
    .map((directive) => directive.trim())
    .filter((directive) => !/^(?:public|private|s-maxage=.*|)$/i.test(directive));
  return ['private', ...others].join(', ');
}

/** What a reply that used the session must say: its new Cache-Control, and any cookies to add. */
export function sessionHeaders(
  session: SessionState | undefined,
  cacheControl: HeaderValue,
): ReplyHeaders | undefined {
  if (!session?.used) return undefined;
  const headers: ReplyHeaders = { 'cache-control': privateCacheControl(cacheControl) };
  const cookies = session.cookies();
  if (cookies) headers['set-cookie'] = cookies;
  return headers;
}

/** Sends and stores the session with a response, whoever writes that. */
export function commitOnResponse(
  res: Response,
  current: () => SessionState | undefined,
  report: (error: Error) => void,
): void {
  beforeHeaders(res, () =>
    applyHeaders(res, sessionHeaders(current(), res.getHeader('cache-control')) ?? {}),
  );
  const end = res.end.bind(res) as (...args: unknown[]) => Response;
  const saveAndEnd = (...args: unknown[]): Response => {
    // The client's next request must find what this one stored.
    const saving = current()?.save();
    if (!saving) return end(...args);
    saving
      .then(() => end(...args))
      .catch((error) => {
        report(error);
        res.destroy();
      });
    return res;
  };
  res.end = saveAndEnd;
}
