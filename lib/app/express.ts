import { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import createExpress, {
  type Express,
  type NextFunction,
  type Request,
  type RequestParamHandler,
  type Response,
} from 'express';
import type { Config } from '../config/config.ts';
import { DEFINITION, type Router } from '../routing/router.ts';

export type Listener = (req: Request, res: Response, outerNext?: NextFunction) => void;

/** An Express app, and the classes with which a server makes requests that are already that app's own. */
export interface ExpressHost {
  express: Express;
  classes: { IncomingMessage: typeof IncomingMessage; ServerResponse: typeof ServerResponse };
  /** The names of the functions that `express.use` was given for every path, after the app had routes. */
  lateMiddleware: string[];
}

function inherit<Prototype extends object>(target: object, from: Prototype): Prototype {
  Object.defineProperties(target, Object.getOwnPropertyDescriptors(from));
  return Object.setPrototypeOf(target, Object.getPrototypeOf(from));
}

/** Puts what is added to the Express app into our own table, so that everything runs in the order written. */
function shareTable(express: Express, app: Router): string[] {
  const { layers } = app[DEFINITION];
  const routers: createExpress.Router[] = [];
  const params: [string, RequestParamHandler][] = [];
  const late: string[] = [];
  // Express adds each route to `router`. Routes written one after another share one, as OPTIONS needs.
  const router = (): createExpress.Router => {
    const [layer, latest] = [layers.at(-1), routers.at(-1)];
    if (latest && layer?.kind === 'middleware' && layer.middleware === (latest as unknown)) return latest;
    const made = createExpress.Router({
      caseSensitive: express.enabled('case sensitive routing'),
      strict: express.enabled('strict routing'),
    });
    for (const [name, handler] of params) made.param(name, handler);
    routers.push(made);
    app.use(made);
    return made;
  };
  Object.defineProperty(express, 'router', { get: router, enumerable: false });
  Object.assign(express, {
    use(...args: Parameters<Router['use']>): Express {
      const [first] = args.flat(10) as unknown[];
      const afterRoutes = layers.some(({ kind }) => kind !== 'middleware');
      if (afterRoutes && typeof first === 'function' && first.length === 3 && !('handle' in first))
        late.push(first.name);
      app.use(...args);
      return express;
    },
    param(names: string | string[], handler: RequestParamHandler): Express {
      for (const name of [names].flat()) {
        params.push([name, handler]);
        for (const each of routers) each.param(name, handler);
      }
      return express;
    },
  });
  return late;
}

/** Makes `req.ip` the address in this header, where the request has one. */
function readIpFrom(request: Request, header: string): void {
  Object.defineProperty(request, 'ip', {
    configurable: true,
    get(this: Request): string | undefined {
      const given = this.headers[header];
      return typeof given === 'string' && isIP(given)
        ? given
        : Reflect.get(createExpress.request, 'ip', this);
    },
  });
}

/** HTTP lets a client send the whole URL, as it would to a proxy. Its host then counts, and not Host. */
function shortenTarget(req: Request): void {
  const [whole, host] = /^https?:\/\/([^/?#]*)\/?/i.exec(req.url) ?? [];
  if (whole === undefined) return;
  req.url = `/${req.url.slice(whole.length)}`;
  req.headers.host = host;
}

/**
 * Makes the Express app whose requests go to `listener`. Express changes the prototype of each request and
 * response, which costs V8 its optimised code for them. Those that are made from these classes need no change.
 */
export function createExpressHost(config: Config, app: Router, listener: Listener): ExpressHost {
  const express = createExpress();
  express.disable('x-powered-by');
  express.set('env', config.development ? 'development' : 'production');
  // Left unset, it is inherited from an app that this one is mounted in.
  if (config.trustProxy > 0) express.set('trust proxy', config.trustProxy);

  class AppRequest extends IncomingMessage {}
  class AppResponse<Req extends IncomingMessage> extends ServerResponse<Req> {}
  express.request = inherit(AppRequest.prototype, express.request);
  express.response = inherit(AppResponse.prototype, express.response);
  if (config.clientIpHeader) readIpFrom(express.request, config.clientIpHeader);

  // Replaces Express's private `handle`, which would start its own router.
  const handle: Listener = (req, res, outerNext) => {
    if (Object.getPrototypeOf(req) !== AppRequest.prototype) {
      Object.setPrototypeOf(req, AppRequest.prototype);
      Object.setPrototypeOf(res, AppResponse.prototype);
    }
    req.res = res;
    if (req.url[0] !== '/') shortenTarget(req);
    req.originalUrl ??= req.url;
    req.baseUrl ??= '';
    res.locals ??= Object.create(null);
    listener(req, res, outerNext);
  };
  Object.assign(express, { handle });
  const classes = { IncomingMessage: AppRequest, ServerResponse: AppResponse };
  return { express, classes, lateMiddleware: shareTable(express, app) };
}
