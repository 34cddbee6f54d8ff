import { createHash } from 'node:crypto';
import { channel } from 'node:diagnostics_channel';
import type { Express } from 'express';
import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { AppServices } from '../context/services.ts';
import type { Storage } from '../context/storage.ts';
import type { Db } from '../db/index.ts';
import { openDatabase } from '../db/open.ts';
import { crossOriginCheck } from '../guards/cross-origin.ts';
import { securityHeaders } from '../http/security-headers.ts';
import { Locales } from '../locale/locales.ts';
import { createLogger } from '../log/logger.ts';
import { requestLogger } from '../log/request-log.ts';
import { flushLog } from '../log/standard-output.ts';
import { createMailer } from '../mail/mailer.ts';
import { createOutbox, type Outbox } from '../mail/outbox.ts';
import { startMonitoring } from '../monitoring/monitor.ts';
import { compilePattern, type Pattern } from '../routing/patterns.ts';
import { DEFINITION, Router } from '../routing/router.ts';
import { RouteTable } from '../routing/table.ts';
import { SessionCookies } from '../session/cookies.ts';
import { createTokens, type Tokens } from '../session/tokens.ts';
import { Assets } from '../static/assets.ts';
import { AssetServer } from '../static/serve.ts';
import { LazyStorage } from '../storage/lazy.ts';
import type { Filters, WithFilters } from '../views/filters.ts';
import { loadViews } from '../views/load.ts';
import type { RenderToString } from '../views/render-type.ts';
import { createExpressHost } from './express.ts';
import { createHttpServer } from './http-server.ts';
import { Lifecycle, type StartListener } from './lifecycle.ts';
import {
  type AppOptions,
  checkOptionNames,
  errorPagesOption,
  folderOption,
  limitsOption,
  passThroughOption,
} from './options.ts';
import { type AppParts, PARTS } from './parts.ts';
import { handleRequest, type Pipeline } from './pipeline.ts';
import { listenForUpgrades, type UpgradeHandler, type UpgradeRoute } from './upgrades.ts';

/** The default export of `src/app.ts`, which `serve`, `testApp` and the commands call. */
export type BuildApp = (config: Config) => App | Promise<App>;

/** A router with everything around it: the database, views, sessions, static files and the log. */
export class App extends Router {
  /** The settings that were read from the environment. */
  readonly config: Config;
  /** The query builder, typed from the migrations. */
  readonly db: Db;
  /** A pino logger. In a handler, use `c.log`, whose lines carry the request's id. */
  readonly log: Logger;
  /** Sends mail. */
  readonly mail: Outbox;
  /** Signs and verifies values for links. */
  readonly tokens: Tokens;
  /** Keeps files in the database, or in a bucket. */
  readonly storage: Storage;
  /**
   * The Express app, which can be mounted in another.
   *
   * @example
   * ```ts
   * express().use('/blog', app.express).listen(3000);
   * ```
   */
  readonly express: Express;
  readonly [PARTS]: AppParts;
  readonly #upgrades: UpgradeRoute[] = [];

  constructor(config: Config, options: AppOptions) {
    super();
    checkOptionNames(options);
    const { root, development } = config;
    const { log: logOptions = {}, session = {}, crossOrigin = {} } = options;
    const folders = {
      views: folderOption(root, options, 'views'),
      static: folderOption(root, options, 'static'),
      migrations: folderOption(root, options, 'migrations'),
    };
    const log = createLogger(config.logLevel, development, logOptions ? logOptions.stream : undefined);
    const assets = new Assets(folders.static, development);
    const locales = new Locales(root, options);
    const views = loadViews(folders.views, {
      root,
      assetUrl: (name) => assets.url(name),
      locales,
      filters: options.filters,
    });
    const database = openDatabase(config, log);
    const mailer = createMailer(config, log, options.mail);
    const files = new LazyStorage(config, database.db, log);
    const host = createExpressHost(config, this, (req, res, next) => handleRequest(pipeline, req, res, next));
    const table = new RouteTable(this[DEFINITION], host.express);
    const services: AppServices = {
      config,
      db: database.db,
      log,
      mail: createOutbox(mailer, views, () => services.jobs, database.db),
      jobs: undefined,
      tokens: createTokens(config.sessionKey, config.previousSessionKey),
      storage: (c) => files.forRequest(c),
      views,
      locales,
      limits: limitsOption(options.limits),
      headers: securityHeaders(options.headers, options.csp),
      sessions: session
        ? new SessionCookies(config.sessionKey, config.previousSessionKey, session, developmentId(config))
        : undefined,
      normalize: options.normalize ?? true,
      passesThrough: passThroughOption(options.passThrough),
      errorPages: errorPagesOption(options.errorPages),
      routes: () => table.describe(),
      longLived: new Set(),
      streams: new Set(),
      onServerError: undefined,
    };
    const pipeline: Pipeline = {
      services,
      table,
      assets,
      logRequest: logOptions ? requestLogger(log, logOptions) : undefined,
      assetServer: folders.static ? new AssetServer(assets, folders.static, root) : undefined,
      checkOrigin: crossOrigin ? crossOriginCheck(crossOrigin, config.publicUrl) : undefined,
    };
    host.express.on('mount', () => {
      const { mountpath } = host.express;
      if (typeof mountpath === 'string' && !/[:*{]/.test(mountpath))
        assets.prefix = mountpath.replace(/\/$/, '');
    });

    this.config = config;
    this.db = services.db;
    this.log = log;
    this.mail = services.mail;
    this.tokens = services.tokens;
    this.storage = files.storage;
    this.express = host.express;
    this[PARTS] = {
      folders,
      lifecycle: new Lifecycle(log),
      database,
      mailer,
      jobs: undefined,
      openJobs: async (jobs) => {
        const { openQueue } = await import('../jobs/queue.ts');
        services.jobs = this[PARTS].jobs = await openQueue(jobs, services, mailer, files.storage);
      },
      files,
      views,
      locales,
      assets,
      routes: services.routes,
      errorView: typeof services.errorPages === 'object' ? services.errorPages.view : undefined,
      lateMiddleware: host.lateMiddleware,
      createServer: (tls) => {
        // Builds the table now, so that a fault in it stops the start and not the first request.
        table.candidates('/');
        const server = createHttpServer(host, services.limits, tls);
        if (this.#upgrades.length > 0) listenForUpgrades(server, this.#upgrades, pipeline);
        return server;
      },
      endLongLived: () => endAll(services.longLived),
      endStreams: () => endAll(services.streams),
      watchErrors: (listener) => {
        services.onServerError = listener;
      },
    };
    this.onStart(() => files.start(folders.migrations !== undefined));
  }

  /**
   * A view as a string, outside a request. It has no layout unless the options name one.
   *
   * @example
   * ```ts
   * const html = app.render('invoices/show', { total: '19.90' }, { locale: 'de' });
   * ```
   */
  get render(): RenderToString {
    return this[PARTS].views.renderToString as RenderToString;
  }

  /**
   * Hands over the socket of an upgrade request, such as a WebSocket's. Those from other sites are refused.
   *
   * @example
   * ```ts
   * app.upgrade('/rooms/:room', (req, socket) => {
   *   app.log.info({ room: req.params.room }, 'a socket arrived');
   *   socket.end();
   * });
   * ```
   */
  upgrade(pattern: Pattern, handler: UpgradeHandler): this {
    this.#upgrades.push({ matcher: compilePattern(pattern), handler });
    return this;
  }

  /**
   * Runs a function when the app serves: after the migrations, and before the first request. It never runs in
   * `check`, `build`, a script or the console. If it throws, the app does not start.
   *
   * @example
   * ```ts
   * app.onStart(({ server }) => {
   *   server.maxConnections = 10_000;
   * });
   * ```
   */
  onStart(listener: StartListener): this {
    this[PARTS].lifecycle.onStart(listener);
    return this;
  }

  /**
   * Runs a function when the app stops serving: after its last request, and before the database closes.
   *
   * @example
   * ```ts
   * app.onStart(() => {
   *   const timer = setInterval(() => app.log.info('still here'), 60_000);
   *   app.onStop(() => clearInterval(timer));
   * });
   * ```
   */
  onStop(listener: () => unknown): this {
    this[PARTS].lifecycle.onStop(listener);
    return this;
  }

  /**
   * Applies the pending migrations and gives their names. `serve` and `testApp` do this themselves.
   *
   * @example
   * ```ts
   * const applied = await app.migrate();
   * ```
   */
  async migrate(): Promise<string[]> {
    const { database, folders, jobs } = this[PARTS];
    const applied = folders.migrations ? await database.migrate(folders.migrations) : [];
    await jobs?.createTables();
    return applied;
  }

  /**
   * Closes the database and the mailer. `serve` and `testApp` do this themselves.
   *
   * @example
   * ```ts
   * await app.close();
   * ```
   */
  async close(): Promise<void> {
    const { database, mailer, jobs, files } = this[PARTS];
    await jobs?.stop(0);
    await files.close();
    await mailer.close().finally(() => database.close());
    flushLog();
  }
}

/** Tells apart the apps that one person develops on localhost. */
function developmentId({ development, root, databaseUrl }: Config): string | undefined {
  return development
    ? createHash('sha256').update(`${root} ${databaseUrl}`).digest('hex').slice(0, 8)
    : undefined;
}

function endAll(open: Set<() => void>): void {
  for (const end of open) end();
  open.clear();
}

/**
 * Builds an app with safe defaults. It changes no data.
 *
 * @example
 * ```ts
 * const shop = await createApp(config, { views: 'views', static: 'public', migrations: 'migrations' });
 * shop.get('/', (c) => c.text('Open for business'));
 * ```
 */
export async function createApp<Own extends Filters = Record<never, never>>(
  config: Config,
  options: AppOptions & { filters?: Own } = {},
): Promise<App & WithFilters<Own>> {
  await startMonitoring();
  const app = new App(config, options);
  await app[PARTS].views.prepare();
  if (options.jobs) await app[PARTS].openJobs(options.jobs);
  // The development server finds the app this way where src/server.ts does not call `serve`.
  channel('simple:app').publish(app);
  return app;
}
