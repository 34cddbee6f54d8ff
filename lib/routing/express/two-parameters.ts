import type { Request } from 'express';
import { Context } from '../../context/context.ts';
import { RequestContext } from '../../context/request-context.ts';
import type { Handler } from '../handler.ts';

const CONTEXT_MEMBERS = [Context, RequestContext].flatMap(({ prototype }) =>
  Object.getOwnPropertyNames(prototype),
);

// Express's request has these two names as well, but not as functions.
const CALLED_AS_CONTEXT = /\.(?:query|params) is not a function/;

/** Notes whether `req` is asked for a member that only a context has. The function that it gives ends that. */
function watchForContextMembers(req: Request): () => boolean {
  let asked = false;
  const get = (): undefined => {
    asked = true;
  };
  const names = CONTEXT_MEMBERS.filter((name) => !(name in req));
  for (const name of names) {
    const set = (value: unknown): unknown =>
      Object.defineProperty(req, name, { value, writable: true, enumerable: true });
    Object.defineProperty(req, name, { get, set, configurable: true });
  }
  return () => {
    for (const name of names) {
      if (Object.getOwnPropertyDescriptor(req, name)?.get === get) Reflect.deleteProperty(req, name);
    }
    return asked;
  };
}

/**
 * A last step of two parameters is Express's `(req, res)`. Release 0.1.0 also took a handler such as
 * `(c, status?: number)`, which must keep working. Such a one fails as soon as it uses `req` as a context, and is
 * then called as a handler, with a warning.
 */
export function expressOrHandler(asExpress: Handler, asHandler: Handler): Handler {
  let known: Handler | undefined;
  const findOut: Handler = async (c) => {
    const stopWatching = watchForContextMembers(c.req);
    try {
      const reply = await asExpress(c);
      stopWatching();
      known ??= asExpress;
      return reply;
    } catch (error) {
      const asked = stopWatching();
      const wantedContext = error instanceof TypeError && (asked || CALLED_AS_CONTEXT.test(error.message));
      if (!wantedContext || known === asExpress || c.res.headersSent) throw error;
      c.log.warn(
        { route: c.route },
        "The handler has two parameters, so it was first called as Express's (req, res). If it takes a context, give its second parameter a default value.",
      );
      try {
        const reply = await asHandler(c);
        known = asHandler;
        return reply;
      } catch (second) {
        // An Express handler with a fault of its own fails both ways, and its first error is the true one.
        throw second instanceof TypeError ? error : second;
      }
    }
  };
  return (c) => (known ?? findOut)(c);
}
