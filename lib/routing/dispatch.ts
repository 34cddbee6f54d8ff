import type { NextFunction } from 'express';
import { Context } from '../context/context.ts';
import type { Exchange } from '../context/exchange.ts';
import { send } from '../context/send.ts';
import { describeFailure, type Failure, failureReply, startOver } from '../errors/failure.ts';
import { HttpError } from '../http/http-error.ts';
import { Halt, Pass, Reply } from '../http/reply.ts';
import { pathOf } from '../http/url.ts';
import {
  type Entry,
  type MiddlewareEntry,
  matchRoute,
  matchScope,
  type RescueEntry,
  type RouteEntry,
} from './entries.ts';
import { callMiddleware, middlewareHandler, takesHooks } from './express/bridge.ts';
import { checkReply, type Handler, type Hook, runHooks } from './handler.ts';
import { matchable } from './patterns.ts';
import type { RouteTable } from './table.ts';
import { answerUnrouted } from './unrouted.ts';

const NO_ENTRY = -1;

/** Takes one request through the route table until something answers. It never throws. */
export class Dispatch {
  readonly #exchange: Exchange;
  readonly #table: RouteTable;
  /** The `next` of the Express app that this one is mounted in. */
  readonly #out: NextFunction | undefined;
  #url = '';
  #path = '';
  #candidates: Entry[] = [];
  /** The order of the entry that was tried last, and of the one that failed. */
  #tried = NO_ENTRY;
  #failedAt = NO_ENTRY;
  #failure: Failure | undefined;
  #unrouted = false;
  #metMiddleware = false;

  constructor(exchange: Exchange, table: RouteTable, out: NextFunction | undefined) {
    this.#exchange = exchange;
    this.#table = table;
    this.#out = out;
    exchange.dispatch = this;
  }

  /** Tries the entries after the one tried last. */
  proceed(): void {
    try {
      const { url } = this.#exchange.req;
      // Express middleware may rewrite the URL.
      if (url !== this.#url) {
        this.#url = url;
        this.#path = matchable(pathOf(url));
        this.#candidates = this.#table.candidates(this.#path);
      }
      for (const entry of this.#candidates) {
        if (entry.order <= this.#tried) continue;
        this.#tried = entry.order;
        if (this.#try(entry)) return;
      }
      if (this.#failure) this.#sendFailure(this.#failure);
      else this.#answerUnrouted();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Hands an error to the error handlers that follow the entry tried last. */
  fail(thrown: unknown): void {
    const exchange = this.#exchange;
    const failure = describeFailure(thrown);
    const isNew = failure.error !== this.#failure?.error;
    if (isNew && failure.status >= 500) exchange.report(failure.error);
    if (exchange.res.headersSent) {
      // Only a cut connection tells the client that the body is not whole.
      if (!exchange.res.writableEnded) exchange.res.destroy();
      return;
    }
    if (!this.#failure) this.#failedAt = this.#tried;
    if (isNew) this.#unrouted = false;
    this.#failure = failure;
    startOver(exchange, failure);
    this.proceed();
  }

  /** Sends a reply; for `c.next()`, goes on. */
  answer(reply: Reply): void {
    if (reply instanceof Pass) {
      if (!this.#failure) this.#exchange.route = undefined;
      this.proceed();
      return;
    }
    try {
      send(this.#exchange, reply)?.catch((error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  #try(entry: Entry): boolean {
    if (entry.kind === 'route') return !this.#failure && this.#tryRoute(entry);
    return entry.kind === 'middleware' ? this.#tryMiddleware(entry) : this.#tryRescue(entry);
  }

  #tryRoute(entry: RouteEntry): boolean {
    const { req } = this.#exchange;
    const { method } = entry;
    if (method !== undefined && method !== req.method && !(method === 'GET' && req.method === 'HEAD'))
      return false;
    const params = matchRoute(entry, this.#path, req);
    if (!params) return false;
    const route = req.baseUrl + entry.text;
    this.#exchange.route = route;
    req.params = params as typeof req.params;
    this.#run(new Context(this.#exchange, params, route), entry.hooks, entry.handler);
    return true;
  }

  #tryMiddleware({ middleware, scope, text }: MiddlewareEntry): boolean {
    const exchange = this.#exchange;
    const failure = this.#failure;
    // As in Express, error middleware hears of what was thrown or passed to `next`, and not of a plain 404.
    if (middleware.length === 4 ? !failure || this.#failedAt === NO_ENTRY : failure) return false;
    const match = matchScope(scope, this.#path, exchange.req.headers.host);
    if (!match) return false;
    this.#metMiddleware = true;
    if (scope.hooks.length > 0 && takesHooks(middleware, match, this.#path)) {
      this.#run(new Context(exchange, match.params, text), scope.hooks, middlewareHandler(middleware, match));
      return true;
    }
    callMiddleware(exchange, middleware, match, failure?.error, (result?: unknown) => {
      if (result && result !== 'route' && result !== 'router') return this.fail(result);
      this.#failure = exchange.status = undefined;
      if (result === 'router') this.#tried = scope.last.order;
      this.proceed();
    });
    return true;
  }

  #tryRescue(entry: RescueEntry): boolean {
    const failure = this.#failure;
    if (!failure || (entry.kind === 'not-found' ? failure.status !== 404 : this.#unrouted && this.#out))
      return false;
    if (this.#failedAt === NO_ENTRY ? !entry.general : this.#failedAt < entry.first) return false;
    const exchange = this.#exchange;
    const match = matchScope(entry.scope, this.#path, exchange.req.headers.host);
    if (!match) return false;
    this.#run(new Context(exchange, match.params, exchange.route ?? ''), [], (c) =>
      entry.handler(failure.error, c),
    );
    return true;
  }

  #run(c: Context, hooks: Hook[], handler: Handler): void {
    let result: unknown;
    try {
      result = runHooks(c, hooks, handler);
    } catch (thrown) {
      this.#caught(thrown);
      return;
    }
    if (result instanceof Reply) this.answer(result);
    else this.#await(c, result);
  }

  async #await(c: Context, result: unknown): Promise<void> {
    const exchange = this.#exchange;
    exchange.running++;
    try {
      this.answer(checkReply(await result, c));
    } catch (thrown) {
      this.#caught(thrown);
    }
    exchange.running--;
    exchange.release();
  }

  #caught(thrown: unknown): void {
    if (thrown instanceof Halt) this.answer(thrown.reply);
    else this.fail(thrown);
  }

  #answerUnrouted(): void {
    const others = this.#metMiddleware || this.#out !== undefined;
    // From here on only error handlers run, and any of them may.
    this.#tried = NO_ENTRY;
    const answer = answerUnrouted(this.#exchange, this.#table, this.#path, others);
    if (answer instanceof Reply) this.answer(answer);
    else if (answer) this.fail(answer);
    else {
      this.#failure = describeFailure(new HttpError(404));
      this.#failedAt = NO_ENTRY;
      this.#unrouted = true;
      startOver(this.#exchange, this.#failure);
      this.proceed();
    }
  }

  async #sendFailure(failure: Failure): Promise<void> {
    const exchange = this.#exchange;
    try {
      if (this.#unrouted && this.#out) {
        exchange.req.next = this.#out;
        this.#out();
      } else await send(exchange, await failureReply(exchange, failure, this.#unrouted));
    } catch (error) {
      exchange.report(describeFailure(error).error);
      exchange.res.destroy();
    }
  }
}
