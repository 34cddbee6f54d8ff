// The process in which the app runs. It is started ahead of need and loads the runtime while it waits, so
// that a restart costs only the app's own code.
import type { App } from '../../lib/app/app.ts';
import { partsOf } from '../../lib/app/parts.ts';
import { Problem } from '../../lib/problem.ts';
import { checkOptions, type ServeOptions } from '../../lib/server/options.ts';
import type { Started } from '../../lib/server/start.ts';
import { type ServeCall, supervise } from '../../lib/server/supervisor.ts';
import { restoreFacts } from './client-facts.ts';
import { type Order, packError, type Report } from './messages.ts';

const SERVE_WAIT_MS = 5000;

let started: Started | undefined;
let served = false;

function report(message: Report): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

function onOrder<Kind extends Order['simple']>(
  kind: Kind,
  listener: (order: Extract<Order, { simple: Kind }>) => void,
): void {
  process.on('message', (order: Order | null) => {
    if (order?.simple === kind) listener(order as Extract<Order, { simple: Kind }>);
  });
}

async function fail(error: unknown): Promise<never> {
  await report({ simple: 'failed', error: packError(error) });
  process.exit(1);
}

async function reloadViews(app: App): Promise<void> {
  try {
    await partsOf(app).views.reload();
    return report({ simple: 'views-reloaded', error: undefined });
  } catch (error) {
    return report({ simple: 'views-reloaded', error: packError(error) });
  }
}

function publicAddress(options: ServeOptions): Promise<{ url: string; port: number }> {
  if (Object.values(options.tls ?? {}).some((value) => typeof value === 'function')) {
    throw new Problem('npm run dev cannot use a function among the tls options. Give it key and cert alone.');
  }
  void report({ simple: 'address-wanted', options });
  return new Promise((resolve) => onOrder('address', resolve));
}

async function serveInPrivate(call: ServeCall, first: boolean): Promise<Started> {
  const { buildApp, options, loadConfig, start, warnOfSettings } = call;
  // A second server of the app's is not the one that the browser is on.
  if (served) return start(buildApp, loadConfig(), options);
  served = true;
  checkOptions(options);
  const config = loadConfig();
  const { port: wanted = config.port, host = config.host, socket, tls } = options;
  const { url, port } = await publicAddress(socket === undefined ? { port: wanted, host, tls } : options);
  const build: typeof buildApp = async (given) => {
    const app = await buildApp(given);
    // Before the migrations run, so that their folder is watched even if one of them fails.
    await report({ simple: 'built', folders: partsOf(app).folders });
    return app;
  };
  const inPrivate = { port: 0, host: '127.0.0.1' };
  started = await start(typeof buildApp === 'function' ? build : buildApp, { ...config, port }, inPrivate);
  const { app, server } = started;
  restoreFacts(server);
  if (first) warnOfSettings(app);
  onOrder('reload-views', () => reloadViews(app));
  await report({ simple: 'listening', port: started.port });
  return { ...started, url, port };
}

async function stop(): Promise<void> {
  await started?.close().catch(() => {});
  // The app's own listener may have work to finish, for which the development server allows a moment.
  if (process.listenerCount('SIGTERM') === 1) process.exit();
  process.channel?.unref();
}

process.on('disconnect', () => process.exit());
process.on('SIGTERM', stop);
// Ctrl-C reaches the development server too, which then stops this process in the usual way.
process.on('SIGINT', () => {});
process.on('uncaughtException', (error) => {
  if (process.listenerCount('uncaughtException') === 1) void fail(error);
});
process.setSourceMapsEnabled(true);
// Node's ten frames can all be a library's, which leaves the error page no line of the app's to show.
Error.stackTraceLimit = 25;

const ordered = new Promise<Extract<Order, { simple: 'run' }>>((resolve) => onOrder('run', resolve));
try {
  await import(process.argv[2] ?? '');
  const { file, first, inspect } = await ordered;
  if (inspect) (await import('node:inspector')).open();
  supervise((call) => serveInPrivate(call, first).catch(fail));
  await import(file);
  setTimeout(() => {
    if (!served)
      void fail(new Problem('src/server.ts did not call serve. End it with: await serve(buildApp);'));
  }, SERVE_WAIT_MS).unref();
} catch (error) {
  await fail(error);
}
