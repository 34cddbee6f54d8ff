import { inspect } from 'node:util';
import { Context } from '../context/context.ts';
import type { Exchange } from '../context/exchange.ts';
import { isUnavailable } from '../db/errors.ts';
import { HttpError, statusText } from '../http/http-error.ts';
import type { Reply } from '../http/reply.ts';
import { pathOf } from '../http/url.ts';
import { escapeHtml } from '../views/escape.ts';
import { type Page, plainPage } from './plain-page.ts';

/** An error, and what a client may be told of it. */
export interface Failure {
  error: Error;
  status: number;
  /** Undefined where the error's own message is internal. */
  message: string | undefined;
  /** Those that an Express error asks for, such as WWW-Authenticate. */
  headers?: unknown;
}

const EXPLANATIONS: Record<number, string> = {
  404: 'There is nothing at this address.',
  500: 'Something went wrong on our side. Please try again later.',
  503: 'The site cannot answer just now. Please try again in a moment.',
};

// These described the reply that failed, and would mislabel the error page.
const BODY_HEADERS =
  /^(?:content-(?:type|length|encoding|disposition|language)|cache-control|expires|etag|last-modified|accept-ranges|location)$/;

const fromExpress = new WeakSet<object>();

/** Lets an error name its own status, as those of Express middleware do. */
export function markAsExpress(error: unknown): unknown {
  if (typeof error === 'object' && error !== null) fromExpress.add(error);
  return error;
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
  const own = status ?? statusCode;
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
export function startOver(exchange: Exchange, { status, headers: asked }: Failure): void {
  const { res, headers = {} } = exchange;
  try {
    if (asked && typeof asked === 'object') exchange.expose().set(asked);
  } catch (error) {
    exchange.log.warn({ err: error }, "an error's headers could not be sent");
  }
  for (const name of Object.keys(headers)) if (BODY_HEADERS.test(name)) delete headers[name];
  for (const name of res.getHeaderNames()) {
    if (BODY_HEADERS.test(name) || (name === 'content-range' && status !== 416)) res.removeHeader(name);
  }
  res.statusMessage = '';
  exchange.status = status;
}

async function pageFor(
  exchange: Exchange,
  { error, status }: Failure,
  message: string,
  unrouted: boolean,
): Promise<Page> {
  const { services, req } = exchange;
  if (services.config.development && (unrouted || (status >= 500 && !(error instanceof HttpError)))) {
    const { errorPage, notFoundPage } = await import('./development/pages.ts');
    return unrouted
      ? notFoundPage(req.method, pathOf(req.url), services.routes())
      : errorPage(error, services.config.root);
  }
  const title = statusText(status);
  const text = message === title ? EXPLANATIONS[status] : message;
  const body = `<p class="status">${status}</p>
<h1>${escapeHtml(title)}</h1>
${text ? `<p>${escapeHtml(text)}</p>` : ''}
<p><a href="/">Go to the home page</a></p>`;
  return plainPage({ title, body });
}

/** The default answer to a failure: a page, or JSON for a client that asks for it. */
export async function failureReply(exchange: Exchange, failure: Failure, unrouted: boolean): Promise<Reply> {
  const { error, status } = failure;
  const { config, errorPages } = exchange.services;
  const c = new Context(exchange, {}, '').setHeader('cache-control', 'no-store');
  const message = failure.message ?? (config.development ? error.message : statusText(status));
  if (!errorPages) return c.text(message, status);
  c.addHeader('vary', 'Accept');
  if (exchange.preferredType(['html', 'json']) === 'json') {
    return c.json({ error: message, errors: error instanceof HttpError ? error.errors : undefined }, status);
  }
  const { html, csp } = await pageFor(exchange, failure, message, unrouted);
  return c.setHeader('content-security-policy', csp).html(html, status);
}
