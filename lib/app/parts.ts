import type { Server } from 'node:http';
import type { ServerOptions as TlsOptions } from 'node:https';
import type { RouteInfo } from '../context/route-info.ts';
import type { DatabaseHandle } from '../db/open.ts';
import type { AnyJob } from '../jobs/job.ts';
import type { JobQueue } from '../jobs/queue.ts';
import type { Locales } from '../locale/locales.ts';
import type { Mailer } from '../mail/mailer.ts';
import { Problem } from '../problem.ts';
import type { Assets } from '../static/assets.ts';
import type { LazyStorage } from '../storage/lazy.ts';
import type { ViewSet } from '../views/load.ts';
import type { App } from './app.ts';
import type { Lifecycle } from './lifecycle.ts';

/** What `serve`, the commands and the test kit need of an app, and its users do not. */
export interface AppParts {
  /** Absolute paths; undefined where the option is switched off. */
  folders: { views: string | undefined; static: string | undefined; migrations: string | undefined };
  lifecycle: Lifecycle;
  database: DatabaseHandle;
  mailer: Mailer;
  /** Undefined unless the app has the option `jobs`. */
  jobs: JobQueue | undefined;
  openJobs(jobs: readonly AnyJob[]): Promise<void>;
  files: LazyStorage;
  views: ViewSet;
  locales: Locales;
  assets: Assets;
  /** Every route and middleware, in the order tried. */
  routes(): RouteInfo[];
  /** The view that shows errors, if the app names one. */
  errorView: string | undefined;
  /** The middleware that `app.express.use` added for every path, after the app had routes. */
  lateMiddleware: string[];
  /** A server for this app, with its upgrades and header limit, not yet listening. */
  createServer(tls?: TlsOptions): Server;
  /** Ends event streams and upgraded sockets, which would never finish by themselves. */
  endLongLived(): void;
  /** Cuts off the `c.stream` replies that are still running. */
  endStreams(): void;
  /** Tells the listener of each server error, with the id of its request. */
  watchErrors(listener: (id: string, error: Error) => void): void;
}

// A registered symbol, because a command and the bundled app that it loads hold separate copies of this file.
export const PARTS: unique symbol = Symbol.for('simple.parts');

export function partsOf(app: App): AppParts {
  const parts = (app as { [PARTS]?: AppParts } | undefined)?.[PARTS];
  if (!parts) throw new Problem('buildApp did not return an app. End it with `return app`.');
  return parts;
}
