import type { Express, Request } from 'express';
import type { Params } from '../context/request-context.ts';
import { Problem } from '../problem.ts';
import { adopt, isExpressApp, type Middleware, type ScopeMatch } from './express/bridge.ts';
import type { ErrorHandler, Handler, Hook } from './handler.ts';
import type { Matcher, Prefix, Segments } from './patterns.ts';
import type { Layer, RouterDefinition } from './router.ts';

/** What the routers around an entry add to it. */
export interface Scope {
  prefixes: Prefix[];
  hosts: NonNullable<Extract<Layer, { kind: 'router' }>['host']>[];
  hooks: Hook[];
  /** The last entry of the innermost router, where `next('router')` goes on from. */
  last: { order: number };
}

interface Placed {
  order: number;
  scope: Scope;
  segments: Segments;
  /** As written, with the prefixes. */
  text: string;
}

export type RouteEntry = Placed & {
  kind: 'route';
  method: string | undefined;
  matcher: Matcher;
  hooks: Hook[];
  handler: Handler;
};
export type MiddlewareEntry = Placed & { kind: 'middleware'; middleware: Middleware };

/**
 * A router's `notFound` or `onError`. It takes the failures of the entries from `first` up to itself and, if
 * `general`, those of no entry.
 */
export type RescueEntry = Placed & {
  kind: 'not-found' | 'error';
  first: number;
  general: boolean;
  handler: ErrorHandler;
};

export type Entry = RouteEntry | MiddlewareEntry | RescueEntry;

function place(order: number, scope: Scope, matcher?: Matcher): Placed {
  const open = scope.prefixes.findIndex(({ exact }) => !exact);
  const segments = scope.prefixes
    .slice(0, open < 0 ? undefined : open + 1)
    .flatMap((prefix) => prefix.segments);
  const prefix = scope.prefixes.map(({ text }) => text).join('');
  const own = matcher?.text === '/' && prefix !== '' ? undefined : matcher;
  // Under a prefix, the path that is the prefix alone has no segment for a pattern's leading slash.
  if (open < 0 && own) segments.push(...(prefix !== '' && own.segments[0] === '' ? [] : own.segments));
  return { order, scope, segments, text: prefix + (own?.text ?? '') || '/' };
}

/** The routes, middleware and error handlers of nested routers as one list, in the order that they are tried. */
export function flatten(root: RouterDefinition, express: Express): Entry[] {
  const entries: Entry[] = [];
  const walk = (
    definition: RouterDefinition,
    outer: Omit<Scope, 'last'>,
    above: RouterDefinition[],
  ): void => {
    if (above.includes(definition))
      throw new Problem('A router is mounted inside itself. Remove that call to use() or mount().');
    const scope = { ...outer, hooks: [...outer.hooks, ...definition.hooks], last: { order: 0 } };
    const first = entries.length;
    for (const layer of definition.layers) {
      if (layer.kind === 'route') {
        entries.push({
          ...layer,
          ...place(entries.length, scope, layer.matcher),
          hooks: [...scope.hooks, ...layer.hooks],
        });
        continue;
      }
      const inner = { ...scope, prefixes: layer.prefix ? [...scope.prefixes, layer.prefix] : scope.prefixes };
      if (layer.kind === 'router') {
        walk(layer.definition, { ...inner, hosts: layer.host ? [...scope.hosts, layer.host] : scope.hosts }, [
          ...above,
          definition,
        ]);
        continue;
      }
      const placed = place(entries.length, inner);
      if (isExpressApp(layer.middleware)) adopt(layer.middleware, express, placed.text);
      entries.push({ kind: 'middleware', middleware: layer.middleware, ...placed });
    }
    scope.last.order = entries.length - 1;
    const { notFound, onError } = definition;
    const general = definition === root || scope.prefixes.length + scope.hosts.length > 0;
    if (notFound) {
      const handler: ErrorHandler = (_error, c) => notFound(c);
      entries.push({
        kind: 'not-found',
        first,
        general: general || !root.notFound,
        handler,
        ...place(entries.length, scope),
      });
    }
    if (onError)
      entries.push({ kind: 'error', first, general, handler: onError, ...place(entries.length, scope) });
  };
  // What was added to `app.express` itself comes first.
  if (express.router.stack.length > 0) {
    const scope = { prefixes: [], hosts: [], hooks: [], last: { order: 0 } };
    entries.push({
      kind: 'middleware',
      middleware: express.router as unknown as Middleware,
      ...place(0, scope),
    });
  }
  walk(root, { prefixes: [], hosts: [], hooks: [] }, []);
  return entries;
}

/** Matches a scope's hosts and prefixes. */
export function matchScope(
  scope: Pick<Scope, 'hosts' | 'prefixes'>,
  path: string,
  host: string | undefined,
): ScopeMatch | undefined {
  const params: Params = {};
  for (const { match } of scope.hosts) if (!match(host, params)) return undefined;
  let length = 0;
  for (const prefix of scope.prefixes) {
    const taken = prefix.match(path.slice(length), params);
    if (taken < 0) return undefined;
    length += taken;
  }
  return { params, length };
}

/** The parameters of a route that matches the path, whatever the method. */
export function matchRoute(
  { scope, matcher }: Pick<RouteEntry, 'scope' | 'matcher'>,
  path: string,
  req: Request,
): Params | undefined {
  if (scope.prefixes.length === 0 && scope.hosts.length === 0) return matcher.match(path, req);
  const match = matchScope(scope, path, req.headers.host);
  if (!match) return undefined;
  const rest = path.slice(match.length);
  // A mounted router's `/` is the prefix alone; with a slash after it, the request is redirected there.
  if (rest === '/' && match.length > 0) return undefined;
  const params = matcher.match(rest || '/', req);
  return params && Object.assign(match.params, params);
}
