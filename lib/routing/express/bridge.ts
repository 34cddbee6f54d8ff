import type { Express, NextFunction, Request, Response } from 'express';
import type { Context } from '../../context/context.ts';
import type { Exchange } from '../../context/exchange.ts';
import { exchangeOf, type Params } from '../../context/request-context.ts';
import { markAsExpress } from '../../errors/failure.ts';
import { Pass, Reply } from '../../http/reply.ts';
import type { Hook } from '../handler.ts';

/** Express middleware of three arguments or, for errors, four; or an Express router or app. */
export type Middleware = (...args: unknown[]) => unknown;

/** Where a request stands within an entry's prefixes. */
export interface ScopeMatch {
  params: Params;
  /** How much of the path the prefixes took. */
  length: number;
}

interface ExpressLayer {
  route?: unknown;
  handle: Middleware;
  path?: string;
  match(path: string): unknown;
}

export function isExpressApp(middleware: Middleware): middleware is Middleware & Express {
  return 'handle' in middleware && 'set' in middleware;
}

/** Whether it is an Express router or app, and so holds routes of its own. */
export function holdsRoutes(middleware: Middleware): boolean {
  return 'handle' in middleware;
}

/** Whether an Express router or app may answer this path: it has a route for it, or something mounted over it. */
function hasRouteFor(middleware: Middleware, path: string): boolean {
  const { stack } = (isExpressApp(middleware) ? middleware.router : middleware) as { stack?: ExpressLayer[] };
  return (stack ?? []).some((layer) => {
    const match = layer.match(path) as boolean | { path: string } | undefined;
    if (!match) return false;
    const taken = typeof match === 'object' ? match.path : layer.path;
    if (layer.route || taken || layer.handle.name === 'mounted_app') return true;
    return holdsRoutes(layer.handle) && hasRouteFor(layer.handle, path);
  });
}

/**
 * Whether hooks run around middleware. Plain middleware is no route: it prepares requests, and a hook may need
 * what it prepares. A router, an app or a folder of files answers them, and a guard must come first.
 */
export function takesHooks(middleware: Middleware, { length }: ScopeMatch, path: string): boolean {
  if (holdsRoutes(middleware)) return length > 0 || hasRouteFor(middleware, path);
  return length > 0 && /^(?:serveStatic|staticFiles)/.test(middleware.name);
}

/** Tells an Express app where it is mounted, as Express's own `use` does. */
export function adopt(child: Express, parent: Express, path: string): void {
  if (child === parent || (child as { parent?: unknown }).parent === parent) return;
  Object.assign(child, { mountpath: path, parent });
  child.emit('mount', parent);
}

function invoke(
  middleware: Middleware,
  args: [Request, Response] | [Error, Request, Response],
  done: NextFunction,
): void {
  let called = false;
  const next = (error?: unknown): void => {
    if (called) return;
    called = true;
    done(markAsExpress(error));
  };
  const failed = (error: unknown): void =>
    next(error || new Error('Express middleware failed with no reason.'));
  // `res.sendFile`, `res.render` and `res.format` report their failures here.
  (args.length === 2 ? args[0] : args[1]).next = next;
  try {
    const result = middleware(...args, next);
    if (result instanceof Promise) result.catch(failed);
  } catch (error) {
    failed(error);
  }
}

/**
 * Calls middleware with the prefix taken off `req.url`, and puts it back before `done`. `done` runs inside the
 * middleware's own call to `next`, so an AsyncLocalStorage context carries on.
 */
export function callMiddleware(
  exchange: Exchange,
  middleware: Middleware,
  { params, length }: ScopeMatch,
  error: Error | undefined,
  done: NextFunction,
): void {
  const { req } = exchange;
  const res = exchange.handOver();
  const { baseUrl, app } = req;
  const taken = req.url.slice(0, length);
  const slashAdded = req.url[length] !== '/';
  req.url = (slashAdded ? '/' : '') + req.url.slice(length);
  req.baseUrl = baseUrl + taken;
  req.params = params as Request['params'];
  invoke(middleware, error ? [error, req, res] : [req, res], (result) => {
    req.url = taken + (slashAdded && /^\/(?:\?|$)/.test(req.url) ? req.url.slice(1) : req.url);
    req.baseUrl = baseUrl;
    if (req.app !== app) {
      Object.setPrototypeOf(req, (app as Express).request);
      Object.setPrototypeOf(res, (app as Express).response);
    }
    done(result);
  });
}

/** The reply to give hooks when Express code has the request: what it sent, or what `passed` gives. */
function replyOf(
  exchange: Exchange,
  start: (done: NextFunction) => void,
  passed: () => Reply | Promise<Reply>,
): Promise<Reply> {
  const { res } = exchange;
  return new Promise((resolve, reject) => {
    const answered = (): void => resolve(new Reply(res.statusCode, {}, undefined));
    if (exchange.closed) return answered();
    res.once('close', answered);
    start((result?: unknown) => {
      res.off('close', answered);
      if (result === 'route' || result === 'router') resolve(new Pass());
      else if (result) reject(result);
      else resolve(passed());
    });
  });
}

/** Express middleware as a hook of one route. */
export function middlewareHook(middleware: Middleware): Hook {
  return (c, next) => {
    const exchange = exchangeOf(c);
    c.req.params = c.params();
    return replyOf(exchange, (done) => invoke(middleware, [c.req, exchange.handOver()], done), next);
  };
}

/** An Express router or app as a handler, so that hooks can run around it. */
export function middlewareHandler(middleware: Middleware, match: ScopeMatch): (c: Context) => Promise<Reply> {
  return (c) => {
    const exchange = exchangeOf(c);
    return replyOf(
      exchange,
      (done) => callMiddleware(exchange, middleware, match, undefined, done),
      () => new Pass(),
    );
  };
}
