import type { Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { Request } from 'express';
import { describeFailure } from '../errors/failure.ts';
import { statusText } from '../http/http-error.ts';
import { normalizePath } from '../http/normalize.ts';
import { pathOf } from '../http/url.ts';
import { type Matcher, matchable } from '../routing/patterns.ts';
import type { Pipeline } from './pipeline.ts';
import { refuseSocket } from './raw-reply.ts';

/** Takes over a socket. The pattern's parameters are in `req.params`. */
export type UpgradeHandler = (req: Request, socket: Duplex, head: Buffer) => unknown;

export interface UpgradeRoute {
  matcher: Matcher;
  handler: UpgradeHandler;
}

/**
 * Once a server listens for upgrades, Node sends it all of them, such as the offer of HTTP/2 that some clients
 * add to every request. This replays one as the ordinary request that it also is.
 */
function decline(server: Server, req: Request, socket: Duplex, head: Buffer): void {
  const lines = [`${req.method} ${req.url} HTTP/${req.httpVersion}`];
  for (let at = 0; at < req.rawHeaders.length; at += 2) {
    if (req.rawHeaders[at]?.toLowerCase() !== 'upgrade')
      lines.push(`${req.rawHeaders[at]}: ${req.rawHeaders[at + 1]}`);
  }
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), head]));
  server.emit(socket instanceof TLSSocket ? 'secureConnection' : 'connection', socket);
}

function findRoute(routes: UpgradeRoute[], req: Request): UpgradeHandler | undefined {
  const path = pathOf(req.url);
  if (normalizePath(path.replace(/(?<=[^/])\/$/, '')).kind !== 'normal') return undefined;
  for (const { matcher, handler } of routes) {
    const params = matcher.match(matchable(path), req);
    if (!params) continue;
    req.params = params as Request['params'];
    return handler;
  }
  return undefined;
}

export function listenForUpgrades(
  server: Server,
  routes: UpgradeRoute[],
  { services, checkOrigin }: Pipeline,
): void {
  server.on('upgrade', async (req: Request, socket: Duplex, head: Buffer) => {
    // Node has removed its own listener, and a reset connection would end the process.
    const ignore = (): void => {};
    socket.on('error', ignore);
    try {
      const handler = findRoute(routes, req);
      if (!handler) {
        if (server.listenerCount('upgrade') === 1) decline(server, req, socket.off('error', ignore), head);
        return;
      }
      const refusal = checkOrigin?.(req);
      if (refusal) throw refusal;
      const end = (): unknown => socket.end(() => socket.destroy());
      services.longLived.add(end);
      socket.once('close', () => services.longLived.delete(end));
      await handler(req, socket, head);
    } catch (thrown) {
      const { error, status, message } = describeFailure(thrown);
      if (status >= 500) services.log.error({ err: error, path: pathOf(req.url) }, 'upgrade failed');
      // Another protocol has begun where something reads the socket.
      if (socket.listenerCount('data') > 0) socket.destroy();
      else refuseSocket(socket, status, message ?? statusText(status));
    }
  });
}
