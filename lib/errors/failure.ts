import { inspect } from 'node:util';
import type { Exchange } from '../context/exchange.ts';
import { isUnavailable } from '../db/errors.ts';
import { HttpError } from '../http/http-error.ts';

/** An error, and what a client may be told of it. */
export interface Failure {
  error: Error;
  status: number;
  /** Undefined where the error's own message is internal. */
  message: string | undefined;
  /** Those that an Express error asks for, such as WWW-Authenticate. */
  headers?: unknown;
}

// These described the reply that failed, and would mislabel the error page.
const BODY_HEADERS =
  /^(?:content-(?:type|length|encoding|disposition|language)|cache-control|expires|etag|last-modified|accept-ranges|location)$/;

/** The errors of Express middleware, each with the status that the response had at the time. */
const fromExpress = new WeakMap<object, number>();

/** Lets an error name its own status, as those of Express middleware do. */
export function markAsExpress(error: unknown, responseStatus: number): void {
  if (typeof error === 'object' && error !== null) fromExpress.set(error, responseStatus);
}

export function describeFailure(thrown: unknown): Failure {
  const error =
    thrown instanceof Error
      ? thrown
      : new Error(`Something that is not an Error was thrown: ${inspect(thrown)}`);
  if (error instanceof HttpError) return { error, status: error.status, message: error.message };
  if (isUnavailable(error)) return { error, status: 503, message: undefined };
  const { status, statusCode, expose, headers } = Object(thrown) as {
    status?: unknown;
    statusCode?: unknown;
    expose?: unknown;
    headers?: unknown;
  };
  const own = status ?? statusCode ?? fromExpress.get(Object(thrown));
  // The error of an HTTP client has a status too, but that is another server's answer.
  const trusted = fromExpress.has(Object(thrown)) || typeof expose === 'boolean';
  if (trusted && typeof own === 'number' && Number.isInteger(own) && own >= 400 && own <= 599) {
    return { error, status: own, message: expose === true ? error.message : undefined, headers };
  }
  // multer's errors are all the client's doing, and carry no status.
  if (error.name === 'MulterError') return { error, status: 400, message: error.message };
  return { error, status: 500, message: undefined };
}

/** Forgets the reply that was under way, and makes the failure's status the default. */
export function discardReply(exchange: Exchange, { status, headers: asked }: Failure): void {
  const { res, headers = {} } = exchange;
  try {
    if (asked && typeof asked === 'object') exchange.share().set(asked);
  } catch (error) {
    exchange.log.warn({ err: error }, "an error's headers could not be sent");
  }
  exchange.reply = undefined;
  for (const name of Object.keys(headers)) if (BODY_HEADERS.test(name)) delete headers[name];
  for (const name of res.getHeaderNames()) {
    if (BODY_HEADERS.test(name) || (name === 'content-range' && status !== 416)) res.removeHeader(name);
  }
  res.statusMessage = '';
  exchange.status = status;
}
