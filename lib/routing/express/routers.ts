import type { Express } from 'express';
import type { Middleware } from './bridge.ts';

/** Express has no public way to ask what a router holds. test/routing/express-internals.test.ts pins this. */
interface ExpressLayer {
  route?: unknown;
  handle: Middleware;
  path?: string;
  match(path: string): boolean | { path: string } | undefined;
}

export function isExpressApp(middleware: Middleware): middleware is Middleware & Express {
  return 'handle' in middleware && 'set' in middleware;
}

/** Whether it is an Express router or app, and so holds routes of its own. */
export function holdsRoutes(middleware: Middleware): boolean {
  return 'handle' in middleware;
}

/** Whether an Express router or app has a route for this path, or something mounted over it. */
export function hasRouteFor(middleware: Middleware, path: string): boolean {
  const { stack } = (isExpressApp(middleware) ? middleware.router : middleware) as { stack?: ExpressLayer[] };
  return (stack ?? []).some((layer) => {
    const match = layer.match(path);
    if (!match) return false;
    const prefix = typeof match === 'object' ? match.path : layer.path;
    // Express hides an app that is mounted in another behind its own function of this name.
    if (layer.route || prefix || layer.handle.name === 'mounted_app') return true;
    return holdsRoutes(layer.handle) && hasRouteFor(layer.handle, path);
  });
}

/** Tells an Express app where it is mounted, as Express's own `use` does. */
export function setMountPath(child: Express, parent: Express, path: string): void {
  if (child === parent || (child as { parent?: unknown }).parent === parent) return;
  Object.assign(child, { mountpath: path, parent });
  child.emit('mount', parent);
}
