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
  return hook(c, () => {
    const reply = rest();
    // A hook may await something else first, and the failure must not end the process meanwhile.
    reply.catch(() => {});
    return reply;
  });
}
