import type { ErrorRequestHandler, RequestHandler } from 'express';
import { METHOD_NAME } from '../http/methods.ts';
import { Problem } from '../problem.ts';
import type { Middleware } from './express/bridge.ts';
import { compileSteps, middlewareHook } from './express/steps.ts';
import type { ErrorHandler, Handler, Hook } from './handler.ts';
import type { NamesIn } from './param-names.ts';
import {
  compileHost,
  compilePattern,
  compilePrefix,
  type Matcher,
  type Pattern,
  type Prefix,
} from './patterns.ts';
import type { AddRoute, Resource } from './route-types.ts';

export type Layer =
  | { kind: 'route'; method: string | undefined; matcher: Matcher; hooks: Hook[]; handler: Handler }
  | { kind: 'middleware'; prefix: Prefix | undefined; middleware: Middleware }
  | {
      kind: 'router';
      prefix?: Prefix;
      host?: { name: string; match: ReturnType<typeof compileHost> };
      definition: RouterDefinition;
    };

/** All that was added to one router. */
export interface RouterDefinition {
  layers: Layer[];
  hooks: Hook[];
  notFound?: Handler;
  onError?: ErrorHandler;
}

type AnyRouter = Pick<Router<never>, typeof DEFINITION>;
type Path = string | RegExp;
type Usable = AnyRouter | RequestHandler | ErrorRequestHandler | Usable[];

export const DEFINITION: unique symbol = Symbol('definition');

/** Counts the changes to all routers, so that a route table can tell when it is out of date. */
export const changes = { count: 0 };

// `new` stands before `show`, which would take it for an id.
const REST_ROUTES = [
  ['index', 'GET', ''],
  ['new', 'GET', '/new'],
  ['create', 'POST', ''],
  ['show', 'GET', '/:id'],
  ['edit', 'GET', '/:id/edit'],
  ['update', 'PUT', '/:id'],
  ['update', 'PATCH', '/:id'],
  ['destroy', 'DELETE', '/:id'],
] as const;

function definitionOf(value: unknown, caller: string): RouterDefinition {
  if (value instanceof Router) return value[DEFINITION];
  throw new Problem(`${caller} needs a router(). For Express middleware, routers and apps, call use().`);
}

/** Routes, tried in the order written. `Outer` names the parameters of the prefix that it is mounted under. */
export class Router<Outer extends string = never> {
  readonly [DEFINITION]: RouterDefinition = { layers: [], hooks: [] };

  readonly get: AddRoute<this, Outer> = this.#verb('GET');
  readonly post: AddRoute<this, Outer> = this.#verb('POST');
  readonly put: AddRoute<this, Outer> = this.#verb('PUT');
  readonly patch: AddRoute<this, Outer> = this.#verb('PATCH');
  readonly delete: AddRoute<this, Outer> = this.#verb('DELETE');
  readonly options: AddRoute<this, Outer> = this.#verb('OPTIONS');
  readonly any: AddRoute<this, Outer> = this.#verb(undefined);
  readonly all: AddRoute<this, Outer> = this.any;

  /** A route for any other method, such as `PURGE`. */
  readonly method: AddRoute<this, Outer, [name: string]> = (
    name: string,
    pattern: Pattern,
    ...steps: unknown[]
  ) => {
    if (!METHOD_NAME.test(name))
      throw new Problem(`"${name}" is not the name of a method. Use one word, such as PURGE.`);
    return this.#route(name.toUpperCase(), pattern, steps);
  };

  /** The REST routes of `path`, for the actions given. A member's parameter is `id`. */
  resource<P extends string>(path: P, actions: Resource<NamesIn<P> | Outer>): this {
    const unknown = Object.keys(actions).find((name) => !REST_ROUTES.some(([action]) => action === name));
    if (unknown)
      throw new Problem(
        `A resource has no action "${unknown}". Use index, new, create, show, edit, update or destroy.`,
      );
    for (const [action, method, suffix] of REST_ROUTES) {
      if (actions[action]) this.#route(method, path.replace(/\/$/, '') + suffix || '/', [actions[action]]);
    }
    return this;
  }

  /** Nests a router under the leading segments of the path. */
  mount(prefix: string, router: AnyRouter): this {
    return this.#add({
      kind: 'router',
      prefix: compilePrefix(prefix, true),
      definition: definitionOf(router, 'mount()'),
    });
  }

  /** Nests a router under a Host, such as `admin.example.com` or `:account.example.com`. */
  host(name: string, router: AnyRouter): this {
    return this.#add({
      kind: 'router',
      host: { name, match: compileHost(name) },
      definition: definitionOf(router, 'host()'),
    });
  }

  /** A hook on every route of this router and of those inside it, whether written before or after. */
  around(hook: Hook): this {
    this[DEFINITION].hooks.push(hook.length > 2 ? middlewareHook(hook as unknown as Middleware) : hook);
    return this.#changed();
  }

  /** Adds a router, or Express middleware, a router or an app, with Express's meaning. */
  use(...handlers: (AnyRouter | RequestHandler)[]): this;
  use(prefix: Path | Path[], ...handlers: (AnyRouter | RequestHandler)[]): this;
  use(...handlers: Usable[]): this;
  use(prefix: Path | Path[], ...handlers: Usable[]): this;
  use(...args: unknown[]): this {
    const items = args.flat(10);
    const paths = items.filter((item) => typeof item === 'string' || item instanceof RegExp);
    if (paths.length === items.length)
      throw new Problem('use() was given nothing to use. Pass a router or middleware.');
    for (const item of items.slice(paths.length)) {
      for (const path of paths.length > 0 ? paths : ['/']) {
        if (item instanceof Router)
          this.#add({ kind: 'router', prefix: compilePrefix(path, true), definition: item[DEFINITION] });
        // Express ignores case, so a guard that did not would let /ADMIN through to an Express router's /admin.
        else if (typeof item === 'function')
          this.#add({
            kind: 'middleware',
            prefix: compilePrefix(path, false),
            middleware: item as Middleware,
          });
        else
          throw new Problem(
            `use() needs a router or Express middleware, not ${String(item)}. Check the import.`,
          );
      }
    }
    return this;
  }

  /** Replaces the 404 page. Its reply has that status unless it names another. */
  notFound(handler: Handler): this {
    this[DEFINITION].notFound = handler;
    return this.#changed();
  }

  /** Replaces the error pages. Its reply has the error's status unless it names another. */
  onError(handler: ErrorHandler): this {
    this[DEFINITION].onError = handler;
    return this.#changed();
  }

  #verb(method: string | undefined): (pattern: Pattern, ...steps: unknown[]) => this {
    return (pattern, ...steps) => this.#route(method, pattern, steps);
  }

  #route(method: string | undefined, pattern: Pattern, given: unknown[]): this {
    const matcher = compilePattern(pattern);
    const steps = given.flat(10);
    if (steps.length === 0 || !steps.every((step) => typeof step === 'function')) {
      throw new Problem(
        `The route ${matcher.text} needs a handler, and each hook must be a function. Check the imports.`,
      );
    }
    return this.#add({
      kind: 'route',
      method,
      matcher,
      ...compileSteps(matcher.text, steps as Middleware[]),
    });
  }

  #add(layer: Layer): this {
    this[DEFINITION].layers.push(layer);
    return this.#changed();
  }

  #changed(): this {
    changes.count++;
    return this;
  }
}

/** Starts a router. Name the parameters of the prefix that it will be mounted under: `router<'userId'>()`. */
export function router<Outer extends string = never>(): Router<Outer> {
  return new Router();
}
