import type { Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AppParts } from '../app/parts.ts';

// Longer than the 90 s of Heroku's router, so that the router is always the one to close.
const KEEP_ALIVE_MS = 95_000;
const STALL_MS = 60_000;
const POLL_MS = 50;
// Browsers open connections ahead of need, which Node does not count as idle.
const FIRST_BYTE_MS = 1000;

/** Node keeps the response under way here. Reading it at shutdown spares every request a listener. */
type HttpSocket = Socket & { _httpMessage?: ServerResponse | null; parser?: object | null };

/** Whether another listener of the server, such as socket.io, has the connection. `onStop` ends those. */
function isForeign({ parser, _httpMessage: res }: HttpSocket): boolean {
  // Node drops the parser at an upgrade, and the app gives `locals` to each response that reaches it.
  return parser === null || (res ? !('locals' in res) : false);
}

function track(server: Server, event: string): Set<HttpSocket> {
  const open = new Set<HttpSocket>();
  function forget(this: HttpSocket): void {
    open.delete(this);
  }
  server.on(event, (socket: HttpSocket) => {
    if (!open.has(socket)) open.add(socket.on('close', forget));
  });
  return open;
}

/** A server's connections: how long they may last, and how they end at shutdown. */
export class Connections {
  readonly #server: Server;
  /** The connections that can carry a request. */
  readonly #ready: Set<HttpSocket>;
  /** With TLS, also those that have not finished their handshake. */
  readonly #accepted: Set<HttpSocket>;
  readonly #sweep: NodeJS.Timeout;

  constructor(server: Server, secure: boolean) {
    this.#server = server;
    server.keepAliveTimeout = KEEP_ALIVE_MS;
    this.#accepted = track(server, 'connection');
    this.#ready = secure ? track(server, 'secureConnection') : this.#accepted;
    this.#sweep = setInterval(() => this.#timeStalledReaders(), STALL_MS / 2).unref();
  }

  /** Stops listening and waits for the app's requests in flight. Gives how many were still there after `ms`. */
  async drain(ms: number, app: Pick<AppParts, 'endLongLived' | 'endStreams'>): Promise<number> {
    const started = performance.now();
    clearInterval(this.#sweep);
    // The HTTP server's own `close` would also call `closeIdleConnections`; see below.
    NetServer.prototype.close.call(this.#server);
    this.#server.prependListener('request', (_req, res) => {
      res.shouldKeepAlive = false;
    });
    for (const { _httpMessage: res } of this.#ready) if (res) res.shouldKeepAlive = false;

    const own = (): HttpSocket[] => [...this.#ready].filter((socket) => !isForeign(socket));
    app.endLongLived();
    for (let waited = 0; own().length > 0 && waited < ms; waited = performance.now() - started) {
      app.endLongLived();
      if (waited > ms / 2) app.endStreams();
      // Waiting first lets a request that is already on the wire be read, and so be answered.
      await sleep(POLL_MS);
      this.#closeIdle(waited > FIRST_BYTE_MS);
    }
    const unfinished = own();
    for (const socket of unfinished) socket.destroy();
    return unfinished.length;
  }

  /** Ends the connections that are left, after a moment in which their last bytes can leave. */
  async close(): Promise<void> {
    if (this.#ready.size > 0) await sleep(POLL_MS);
    for (const socket of [...this.#ready, ...this.#accepted]) socket.destroy();
    this.#server.close();
  }

  #closeIdle(unusedToo: boolean): void {
    let flushing = false;
    for (const socket of this.#ready) {
      if (socket._httpMessage?.writableEnded) flushing = true;
      else if (unusedToo && socket.bytesRead === 0) socket.destroy();
    }
    // Node takes a connection for idle once `res.end` is called, even with most of the reply still unsent.
    if (!flushing) this.#server.closeIdleConnections();
  }

  /** Node would wait for ever on a client that stops reading. `server.timeout` costs every request a timer. */
  #timeStalledReaders(): void {
    for (const socket of this.#ready) {
      if (socket._httpMessage && socket.writableLength > 0 && !socket.timeout) socket.setTimeout(STALL_MS);
    }
  }
}
