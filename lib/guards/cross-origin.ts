import type { Request, RequestHandler } from 'express';
import { HttpError } from '../http/http-error.ts';
import { isSafeMethod } from '../http/methods.ts';
import { pathOf } from '../http/url.ts';
import { Problem } from '../problem.ts';
import { compilePattern, matchable, type Pattern } from '../routing/patterns.ts';

/** The option `crossOrigin` of `createApp`. */
export interface CrossOriginOptions {
  /** Other origins whose pages may post here, such as `https://admin.example.com`. */
  trustedOrigins?: string[];
  /** Patterns of the routes that any site may post to, such as a payment provider's return address. */
  exempt?: Pattern[];
}

function originOf(url: string): string {
  if (/^https?:\/\/[^/*]+\/?$/i.test(url) && URL.canParse(url)) return new URL(url).origin;
  throw new Problem(
    `"${url}" is not an origin to trust. Write it as https://example.com, with no path or wildcard.`,
  );
}

function isSameOrigin({ headers }: Request): boolean {
  const { origin, host } = headers;
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  // Browsers send one of the two headers, so this is another kind of client, with no visitor's cookies.
  if (origin === undefined) return true;
  return URL.canParse(origin) && new URL(origin).host === host?.toLowerCase();
}

/** Gives the refusal for a request that a page of another site made, whatever its method. */
export function crossOriginCheck(
  options: CrossOriginOptions,
  publicUrl?: string,
): (req: Request) => HttpError | undefined {
  const trusted = new Set((options.trustedOrigins ?? []).map(originOf));
  if (publicUrl) trusted.add(new URL(publicUrl).origin);
  const exempt = (options.exempt ?? []).map(compilePattern);
  return (req) => {
    if (isSameOrigin(req) || trusted.has(req.headers.origin ?? '')) return undefined;
    const path = matchable(pathOf(req.url));
    if (exempt.some((pattern) => pattern.match(path, req))) return undefined;
    return new HttpError(
      403,
      'This request came from another site, so it was refused. Open this site and try again from there.',
    );
  };
}

/**
 * Express middleware that fails with 403 any request from another site, except GET, HEAD and OPTIONS.
 *
 * @example
 * ```ts
 * express().use(crossOriginGuard({ trustedOrigins: ['https://admin.example.com'] }));
 * ```
 */
export function crossOriginGuard(options: CrossOriginOptions = {}): RequestHandler {
  const check = crossOriginCheck(options);
  return function crossOriginGuard(req, _res, next) {
    next(isSafeMethod(req.method) ? undefined : check(req));
  };
}
