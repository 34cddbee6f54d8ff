import type { NextFunction, Request, Response } from 'express';
import { discardRest, hasBody } from '../body/raw.ts';
import { Context } from '../context/context.ts';
import { Exchange } from '../context/exchange.ts';
import type { AppServices } from '../context/services.ts';
import type { HttpError } from '../http/http-error.ts';
import { isSafeMethod } from '../http/methods.ts';
import { normalLocation } from '../http/normalize-paths.ts';
import { pathOf } from '../http/url.ts';
import type { RequestLogger } from '../log/request-log.ts';
import { Dispatch } from '../routing/dispatch.ts';
import type { RouteTable } from '../routing/table.ts';
import type { Assets } from '../static/assets.ts';
import type { AssetServer } from '../static/serve.ts';
import { overrideMethod } from './method-override.ts';

/** The steps that every request takes before the routes. One that is switched off is undefined. */
export interface Pipeline {
  services: AppServices;
  table: RouteTable;
  assets: Assets;
  logRequest: RequestLogger | undefined;
  assetServer: AssetServer | undefined;
  checkOrigin: ((req: Request) => HttpError | undefined) | undefined;
}

async function prepare(exchange: Exchange): Promise<void> {
  const { req, services } = exchange;
  if (services.sessions?.store) {
    const session = services.sessions.open(req);
    await session.load();
    exchange.session = session;
  }
  if (req.method === 'POST') await overrideMethod(exchange);
}

function begin(
  { services, assets, assetServer, checkOrigin }: Pipeline,
  exchange: Exchange,
  dispatch: Dispatch,
): void {
  const { req } = exchange;
  const { method } = req;
  const path = pathOf(req.url);
  const location = services.normalize ? normalLocation(req, path, false) : undefined;
  if (location !== undefined) {
    dispatch.answer(new Context(exchange, {}, '').redirect(location, 308));
    return;
  }
  const asset = method === 'GET' || method === 'HEAD' ? assets.find(path) : undefined;
  if (asset && assetServer) {
    const reply = assetServer.fromMemory(asset, req);
    if (reply) dispatch.answer(reply);
    else assetServer.serve(asset, req, exchange.expose(), (error) => dispatch.fail(error));
    return;
  }
  // The guard sees the method as sent, before `_method` can change it.
  const refusal = isSafeMethod(method) ? undefined : checkOrigin?.(req);
  if (refusal) dispatch.fail(refusal);
  else if (method !== 'POST' && !services.sessions?.store) dispatch.proceed();
  else {
    prepare(exchange).then(
      () => dispatch.proceed(),
      (error) => dispatch.fail(error),
    );
  }
}

/** Answers one request. `out` is the `next` of an Express app that this one is mounted in. */
export function handleRequest(pipeline: Pipeline, req: Request, res: Response, out?: NextFunction): void {
  const { logRequest } = pipeline;
  const started = performance.now();
  const exchange = new Exchange(pipeline.services, req, res);
  res.on('close', () => {
    exchange.closed = true;
    logRequest?.(req, res, exchange.id, exchange.route, started);
    exchange.release();
    if (hasBody(req)) discardRest(req);
  });
  exchange.mounted = out !== undefined;
  const dispatch = new Dispatch(exchange, pipeline.table, out);
  try {
    begin(pipeline, exchange, dispatch);
  } catch (error) {
    dispatch.fail(error);
  }
}
