import type { Request } from 'express';
import type { Context } from '../../context/context.ts';
import { exchangeOf } from '../../context/request-context.ts';
import type { Reply } from '../../http/reply.ts';
import { Problem } from '../../problem.ts';
import type { Handler, Hook } from '../handler.ts';
import { invoke, isError, isErrorMiddleware, type Middleware, type Next, replyOf } from './bridge.ts';
import { expressOrHandler } from './two-parameters.ts';

/** Runs Express functions one after another, as an Express route does. */
function runChain(c: Context, chain: Middleware[], passed?: () => Promise<Reply>): Promise<Reply> {
  const exchange = exchangeOf(c);
  const { req } = exchange;
  // A copy, since a sanitiser may put numbers there, and `c.param` promises text.
  req.params = Object.fromEntries(
    Object.entries(req.params).filter(([, value]) => value !== undefined),
  ) as Request['params'];
  const start = (done: Next): void => {
    const from =
      (first: number): Next =>
      (result) => {
        const fits = (step: Middleware, at: number): boolean =>
          at >= first && isErrorMiddleware(step) === isError(result);
        const at = result && !isError(result) ? -1 : chain.findIndex(fits);
        if (at < 0) done(result);
        else invoke(exchange, chain[at] as Middleware, result, from(at + 1));
      };
    from(0)();
  };
  return replyOf(exchange, start, passed);
}

/** Express middleware as a hook. */
export function middlewareHook(...chain: Middleware[]): Hook {
  return (c, next) => runChain(c, chain, next);
}

function endingInTwoParameters(chain: Middleware[]): Handler {
  const last = chain.at(-1) as Middleware;
  const handler = expressOrHandler((c) => runChain(c, [last]), last as Handler);
  return (c) => runChain(c, chain.slice(0, -1), async () => handler(c));
}

/**
 * Sorts a route's steps by their number of parameters, as Express does for error middleware. A handler has one
 * and a hook two, so a step with more is Express's, and so is a last step with two.
 */
export function compileSteps(route: string, steps: Middleware[]): { hooks: Hook[]; handler: Handler } {
  const last = steps.findLastIndex((step) => !isErrorMiddleware(step));
  const groups: (Middleware | Middleware[])[] = [];
  for (const [at, step] of steps.entries()) {
    const before = groups.at(-1);
    if (step.length <= (at === last ? 1 : 2)) groups.push(step);
    else if (Array.isArray(before)) before.push(step);
    else groups.push([step]);
  }
  const final = groups.pop() as Middleware | Middleware[];
  const hooks = groups.map((group) => (Array.isArray(group) ? middlewareHook(...group) : (group as Hook)));
  if (!Array.isArray(final)) return { hooks, handler: final as Handler };
  if (final.every(isErrorMiddleware) && hooks.length > 0) {
    throw new Problem(
      `The route ${route} has error middleware after its handler. Add it with use(), or call onError().`,
    );
  }
  const handler: Handler =
    final.at(-1)?.length === 2 ? endingInTwoParameters(final) : (c) => runChain(c, final);
  // For `npm run routes`.
  return { hooks, handler: Object.defineProperty(handler, 'name', { value: steps[last]?.name ?? '' }) };
}
