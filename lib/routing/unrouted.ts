import { declaresExcess } from '../body/raw.ts';
import { Context } from '../context/context.ts';
import type { Exchange } from '../context/exchange.ts';
import { HttpError, quoted } from '../http/http-error.ts';
import { bodyTooLarge } from '../http/limits.ts';
import { normalLocation } from '../http/normalize-paths.ts';
import type { Reply } from '../http/reply.ts';
import type { RouteTable } from './table.ts';

/**
 * The answer to a request that no route took: OPTIONS, 405, the redirect of a trailing slash, or undefined
 * for "not found".
 */
export function answerUnrouted(
  exchange: Exchange,
  table: RouteTable,
  path: string,
): Reply | HttpError | undefined {
  const { req, services } = exchange;
  const c = new Context(exchange, {}, '');
  const methods = table.methodsFor(path, req);
  if (methods.size > 0 && !methods.has(req.method)) {
    // The `_method` of a form that is over the limit was never read.
    if (req.method === 'POST' && declaresExcess(req, services.limits.bodyBytes))
      return bodyTooLarge(services.limits.bodyBytes);
    const allow = [...methods.add('OPTIONS')].join(', ');
    c.setHeader('allow', allow);
    if (req.method === 'OPTIONS') return c.empty(204);
    return new HttpError(405, `This address does not take ${quoted(req.method)}. Use one of ${allow}.`);
  }
  if (!services.normalize || services.passesThrough(path) || path === '/' || !path.endsWith('/'))
    return undefined;
  // Middleware or an outer app may have added the slash, and would add it again.
  if ((exchange.outerNext || table.hasMiddleware(path, req)) && !table.hasRoute(path.slice(0, -1), req))
    return undefined;
  const location = normalLocation(req, path, true);
  return location === undefined ? undefined : c.redirect(location, 308);
}
