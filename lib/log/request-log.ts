import type { Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import { pathOf } from '../http/url.ts';
import { createLogger } from './logger.ts';
import { requestId } from './request-id.ts';

/** Which requests are logged, and where to: the `log` option of `createApp`. */
export interface LogOptions {
  /** Paths that get no line, such as a health check. */
  skip?: (string | RegExp)[];
  /** Where lines go. Default: standard output. */
  stream?: { write(line: string): void };
}

export type RequestLogger = (
  req: Request,
  res: Response,
  id: string,
  route: string | undefined,
  started: number,
  totals?: { queries: number; queryMs: number },
) => void;

/** Writes the line of a closed response. The query and headers stay out of it, as they hold secrets. */
export function requestLogger(log: Logger, { skip = [] }: LogOptions): RequestLogger {
  return (req, res, id, route, started, totals) => {
    const path = pathOf(req.originalUrl);
    for (const each of skip) if (typeof each === 'string' ? each === path : path.search(each) >= 0) return;
    const ms = Math.round((performance.now() - started) * 10) / 10;
    const status = res.headersSent ? res.statusCode : undefined;
    const aborted = res.writableEnded && res.headersSent ? undefined : true;
    const fields = { id, method: req.method, path, route, status, ms, aborted };
    log.info(totals ? { ...fields, ...totals } : fields, 'request');
  };
}

/**
 * Express middleware that logs one line for each request: JSON, or with `readable` a line for people. It is for a
 * plain Express app, since `createApp` logs by itself.
 *
 * @example
 * ```ts
 * const logRequests = requestLog({ skip: ['/up'], readable: config.development });
 * ```
 */
export function requestLog(
  options: LogOptions & { level?: string; readable?: boolean } = {},
): RequestHandler {
  const write = requestLogger(
    createLogger(options.level ?? 'info', options.readable ?? false, options.stream),
    options,
  );
  return function requestLog(req, res, next) {
    const id = requestId(req);
    const started = performance.now();
    res.setHeader('x-request-id', id);
    res.on('close', () => write(req, res, id, req.route && `${req.baseUrl ?? ''}${req.route.path}`, started));
    next();
  };
}
