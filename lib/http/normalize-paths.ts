import type { Request, RequestHandler } from 'express';
import { HttpError } from './http-error.ts';
import { normalizePath } from './normalize.ts';
import { encodeUrl, pathOf, searchOf } from './url.ts';

/** The Location of another path of this app, with the request's query kept. */
export function locationOf(req: Request, path: string): string {
  // The mount path of an outer app can hold the client's text too.
  const whole = (req.baseUrl + path).replaceAll('\\', '%5C').replace(/^\/+/, '/');
  return encodeUrl(whole + searchOf(req.url));
}

/** Where to redirect a request whose path is not normal. Throws a 400 where the path is invalid. */
export function normalLocation(req: Request, path: string, trailingSlash: boolean): string | undefined {
  const result = normalizePath(path);
  if (result.kind === 'normal') return undefined;
  if (result.kind === 'invalid') {
    throw new HttpError(
      400,
      'The path is not valid: it has a broken escape or a NUL, or climbs above the root.',
    );
  }
  const slashAlone = result.path !== '/' && path === `${result.path}/`;
  return slashAlone && !trailingSlash ? undefined : locationOf(req, result.path);
}

/**
 * Express middleware that redirects (308) to the normal path and fails an invalid one with 400. It leaves a
 * trailing slash alone; to redirect that too, add `normalizePaths({ trailingSlash: true })` after the routes.
 *
 * @example
 * ```ts
 * express().use(normalizePaths());
 * ```
 */
export function normalizePaths(options: { trailingSlash?: boolean } = {}): RequestHandler {
  return function normalizePaths(req, res, next) {
    const location = normalLocation(req, pathOf(req.url), options.trailingSlash ?? false);
    if (location === undefined) next();
    else res.status(308).setHeader('location', location).end();
  };
}
