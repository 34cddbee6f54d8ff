import type { Context } from '../context/context.ts';
import { Halt, Reply } from '../http/reply.ts';

/** Answers a request. */
export type Handler<Name extends string = string, Optional extends string = never> = (
  c: Context<Name, Optional>,
) => Reply | Promise<Reply>;

/** Runs around a handler. `await next()` gives its reply; a hook that does not call it answers instead. */
export type Hook<Name extends string = string, Optional extends string = never> = (
  c: Context<Name, Optional>,
  next: () => Promise<Reply>,
) => Reply | Promise<Reply>;

/** Answers a request that failed. */
export type ErrorHandler = (error: Error, c: Context) => Reply | Promise<Reply>;

export function checkReply(value: unknown, c: Context): Reply {
  if (value instanceof Reply) return value;
  const which = c.route === '' ? 'A handler' : `A handler or hook of ${c.route}`;
  throw new TypeError(
    `${which} returned no reply. Return one, such as c.text(...), or in a hook what next() gives.`,
  );
}

function calledTwice(c: Context): Error {
  return new Error(
    `A hook${c.route && ` of ${c.route}`} called next() twice, which would run the handler again. Keep the first reply in a variable.`,
  );
}

/** Runs the hooks from `at` on, then the handler. */
export function runHooks(
  c: Context,
  hooks: readonly Hook[],
  handler: Handler,
  at = 0,
): Reply | Promise<Reply> {
  const hook = hooks[at];
  if (!hook) return handler(c);
  const rest = async (): Promise<Reply> => {
    try {
      return checkReply(await runHooks(c, hooks, handler, at + 1), c);
    } catch (thrown) {
      if (thrown instanceof Halt) return thrown.reply;
      throw thrown;
    }
  };
  let mayCall = true;
  return hook(c, () => {
    const reply = mayCall ? rest() : Promise.reject(calledTwice(c));
    const isFirst = mayCall;
    mayCall = false;
    // This also keeps the failure from ending the process while the hook awaits something else.
    reply.catch(() => {
      mayCall ||= isFirst;
    });
    return reply;
  });
}
