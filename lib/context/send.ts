import { FileBody, sendFile } from '../http/file.ts';
import { applyHeaders } from '../http/headers.ts';
import { checkStatus, type Reply, type ReplyHeaders, StreamBody } from '../http/reply.ts';
import { privateCacheControl } from '../session/commit.ts';
import type { Exchange } from './exchange.ts';

function hasNoBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}

/** Whether the client asks if its copy is current, and the reply has an ETag or a date to tell by. */
function isConditional({ req, res }: Exchange, headers: ReplyHeaders): boolean {
  if (req.headers['if-none-match'] === undefined && req.headers['if-modified-since'] === undefined)
    return false;
  return ['etag', 'last-modified'].some((name) => headers[name] !== undefined || res.hasHeader(name));
}

/** Whether a reply to HEAD has no body to measure, and states the length itself. */
function statesLength({ req }: Exchange, headers: ReplyHeaders, body: Reply['body']): boolean {
  return !body && req.method === 'HEAD' && headers['content-length'] !== undefined;
}

/** A hook may have written a name with capitals. */
function inLowerCase(headers: ReplyHeaders): ReplyHeaders {
  for (const name in headers) {
    if (name === name.toLowerCase()) continue;
    return Object.fromEntries(Object.entries(headers).map(([each, value]) => [each.toLowerCase(), value]));
  }
  return headers;
}

/** The usual case: nothing else has touched `res`, so all the headers go out as one list. */
function sendWhole(
  exchange: Exchange,
  status: number,
  headers: ReplyHeaders,
  body: string | Uint8Array,
): void {
  const { res, session } = exchange;
  const list: (string | string[])[] =
    headers['x-request-id'] === undefined ? ['x-request-id', exchange.id] : [];
  for (const [name, value] of exchange.securityHeaders)
    if (headers[name] === undefined) list.push(name, value);
  const used = session?.used === true;
  for (const name in headers) {
    if (name === 'content-length' || name === 'transfer-encoding' || (used && name === 'cache-control'))
      continue;
    if (name !== 'content-type' || !hasNoBody(status)) list.push(name, headers[name] as string);
  }
  if (used) {
    list.push('cache-control', privateCacheControl(headers['cache-control']));
    const cookie = session.cookie();
    if (cookie) list.push('set-cookie', cookie);
  }
  if (status !== 204 && status !== 304) list.push('content-length', String(Buffer.byteLength(body)));
  res.writeHead(status, list).end(body);
}

async function sendThroughExpress(
  exchange: Exchange,
  status: number,
  headers: ReplyHeaders,
  body: Reply['body'],
): Promise<void> {
  const res = exchange.expose();
  res.statusCode = status;
  applyHeaders(res, headers);
  // Those that the context set are on `res` now, and must not be added again.
  exchange.headers = undefined;
  if (body instanceof FileBody) return sendFile(res, body);
  if (status === 200 && isConditional(exchange, headers) && exchange.req.fresh) res.statusCode = 304;
  if (hasNoBody(res.statusCode)) {
    for (const name of ['content-type', 'content-length', 'transfer-encoding']) res.removeHeader(name);
    if (status === 205) res.setHeader('content-length', 0);
    return void res.end();
  }
  if (body instanceof StreamBody) return exchange.req.method === 'HEAD' ? void res.end() : body.send();
  // Removing it when absent would stop Node from chunking a body that middleware goes on to compress.
  if (res.hasHeader('transfer-encoding')) res.removeHeader('transfer-encoding');
  if (!statesLength(exchange, headers, body)) res.setHeader('content-length', Buffer.byteLength(body ?? ''));
  res.end(body);
}

/** Writes a reply. Gives a promise only where that takes more than one step. */
export function send(exchange: Exchange, reply: Reply): Promise<void> | undefined {
  const { res, session } = exchange;
  // The handler answered through `c.res`.
  if (res.headersSent) return undefined;
  const status = checkStatus(reply.status);
  const headers = inLowerCase(reply.headers);
  const body = hasNoBody(status) ? undefined : reply.body;
  const saving = session?.save();
  if (saving) return saving.then(() => sendThroughExpress(exchange, status, headers, body));
  if (exchange.exposed || exchange.mounted || body instanceof FileBody || body instanceof StreamBody) {
    return sendThroughExpress(exchange, status, headers, body);
  }
  if ((status === 200 && isConditional(exchange, headers)) || statesLength(exchange, headers, body))
    return sendThroughExpress(exchange, status, headers, body);
  sendWhole(exchange, status, headers, body ?? '');
  return undefined;
}
