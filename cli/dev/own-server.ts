import { subscribe } from 'node:diagnostics_channel';
import { EventEmitter } from 'node:events';
import { Server as HttpServer } from 'node:http';
import { Server as HttpsServer } from 'node:https';
import { Server } from 'node:net';
import type { App } from '../../lib/app/app.ts';
import type { Config } from '../../lib/config/config.ts';
import { Problem } from '../../lib/problem.ts';
import type { ServeOptions } from '../../lib/server/options.ts';

export interface OwnServer {
  app: App;
  server: HttpServer;
  /** The address that `listen` was given. */
  options: ServeOptions;
  /** Listens on a private port, and gives it. `server.address()` gives the public one. */
  listen(publicPort: number): Promise<number>;
}

/** The arguments of `server.listen`, in each of their forms. */
function optionsOf([first, second]: unknown[], config: Config): ServeOptions {
  const positional = { port: first, host: typeof second === 'string' ? second : undefined };
  const given = (typeof first === 'object' && first ? first : positional) as {
    port?: unknown;
    host?: string;
    path?: string;
  };
  const { port, host = config.host, path } = given;
  if (path !== undefined) return { socket: path };
  if (typeof port === 'string' && Number.isNaN(Number(port))) return { socket: port };
  return { port: Number(port) || 0, host, tls: undefined };
}

/**
 * For a src/server.ts that calls `listen` and not `serve`. The app's server is the one that was given
 * `app.express`, or that asks for the configured port. `take` gets it before it listens, and others are left alone.
 * Gives the way to stop watching.
 */
export function watchOwnServer(take: (own: OwnServer) => void): () => void {
  const apps: App[] = [];
  const appOfServer = new WeakMap<object, App>();
  const { listen } = Server.prototype;
  subscribe('simple:app', (app) => apps.push(app as App));

  // By the time of `listen`, a library such as socket.io may have wrapped the listener.
  function on(this: HttpServer, event: string, listener: (...args: unknown[]) => void): HttpServer {
    const app = apps.find(({ express }) => express === (listener as unknown));
    if (app) appOfServer.set(this, app);
    EventEmitter.prototype.on.call(this, event, listener);
    return this;
  }

  function takeListen(this: HttpServer, ...args: unknown[]): HttpServer {
    const app = appOfServer.get(this) ?? apps[0];
    const options = app && optionsOf(args, app.config);
    if (!app || !options || !(appOfServer.has(this) || options.port === app.config.port)) {
      return Reflect.apply(listen, this, args);
    }
    if (this instanceof HttpsServer) {
      throw new Problem(
        'npm run dev cannot run an HTTPS server of your own. Use: await serve(buildApp, { tls });',
      );
    }
    stop();
    const callback = args.at(-1);
    if (typeof callback === 'function') this.once('listening', () => callback.call(this));
    const address = this.address.bind(this);
    const listenPrivately = (publicPort: number): Promise<number> =>
      new Promise((resolve) => {
        this.prependOnceListener('listening', () => {
          const own = address() as { address: string; family: string; port: number };
          this.address = () => address() && (options.socket ?? { ...own, port: publicPort });
          resolve(own.port);
        });
        this.listen({ port: 0, host: '127.0.0.1' });
      });
    take({ app, server: this, options, listen: listenPrivately });
    return this;
  }

  const prototypes: Partial<Record<'on' | 'listen', unknown>>[] = [
    HttpServer.prototype,
    HttpsServer.prototype,
  ];
  for (const prototype of prototypes) Object.assign(prototype, { on, listen: takeListen });
  function stop(): void {
    for (const prototype of prototypes) {
      delete prototype.on;
      delete prototype.listen;
    }
  }
  return stop;
}
