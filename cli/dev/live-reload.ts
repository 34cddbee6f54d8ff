import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';

export const SCRIPT_PATH = '/_simple/reload.js';
export const SOCKET_PATH = '/_simple/live';
const MAX_KEPT_UPDATES = 100;

/** Without `assets`, every page is out of date. */
interface Update {
  version: string;
  assets?: string[];
}

/**
 * Tells the open pages of each change. Over WebSockets, which do not count among the six connections that a
 * browser allows a host, as event streams do.
 */
export class LiveReload {
  readonly #script = readFileSync(new URL('reload.js', import.meta.url));
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: 1024 });
  #updates: Update[] = [{ version: randomUUID() }];

  get version(): string {
    return this.#updates.at(-1)?.version ?? '';
  }

  /** `assets` are the changed files of the static folder, where nothing else has changed. */
  announce(assets?: string[]): void {
    const update = { version: randomUUID(), assets };
    this.#updates = [...this.#updates.slice(-MAX_KEPT_UPDATES), update];
    for (const socket of this.#sockets.clients) socket.send(JSON.stringify(update));
  }

  /** The tag for a page made at `version`. A file of the same origin suits a policy of 'self'. */
  scriptTag(version: string, method: string | undefined, status: number, policy = ''): string {
    const nonce = /(?:script|default)-src[^;,]*'nonce-([\w+/=-]+)'/.exec(policy)?.[1];
    const attributes = [
      `src="${SCRIPT_PATH}"`,
      `data-version="${version}"`,
      method === 'GET' ? '' : 'data-posted',
      status >= 400 ? 'data-failed' : '',
      nonce ? `nonce="${nonce}"` : '',
    ];
    return `<script ${attributes.filter(Boolean).join(' ')}></script>\n`;
  }

  serveScript(res: ServerResponse): void {
    res.writeHead(200, { 'content-type': 'text/javascript; charset=utf-8', 'cache-control': 'no-store' });
    res.end(this.#script);
  }

  connect(req: IncomingMessage, socket: Duplex, head: Buffer): void {
    this.#sockets.handleUpgrade(req, socket, head, (client) => {
      client.on('error', () => {});
      // A file may be saved after a page is rendered and before it connects.
      const since = this.#updates.findIndex(({ version }) => req.url?.endsWith(`?since=${version}`));
      const missed = since < 0 ? [{ version: this.version }] : this.#updates.slice(since + 1);
      for (const update of missed) client.send(JSON.stringify(update));
    });
  }
}
