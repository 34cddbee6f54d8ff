import type { BuildApp } from '../app/app.ts';
import { loadConfig } from '../config/load.ts';
import { reportBudget, workerCount } from './connection-budget.ts';
import { failToStart } from './failure.ts';
import type { ServeOptions, Serving } from './options.ts';
import { release } from './release.ts';
import { start, warnOfSettings } from './start.ts';
import { closeOnSignals, type Running } from './stopping.ts';
import { currentSupervisor } from './supervisor.ts';
import { joinPrimary, tellPrimary } from './worker.ts';

function ignore(): void {}

/** A closed log pipe would otherwise end the process at the app's next write to it. */
function ignoreOutputErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.off('error', ignore).on('error', ignore);
}

async function run(buildApp: BuildApp, options: ServeOptions, role: string | undefined): Promise<Running> {
  const config = loadConfig();
  if (!role && workerCount(config) > 1) {
    const workers = await (await import('./primary.ts')).startWorkers(config);
    if (workers) return workers;
  }
  const { app, url, port, close } = await start(buildApp, config, options);
  // Node still prints the error and exits. This puts it in the log too, after the lines before it.
  const logCrash = (error: Error): void => app.log.fatal({ err: error }, 'uncaught exception');
  process.on('uncaughtExceptionMonitor', logCrash);
  if (role !== 'other') {
    warnOfSettings(app);
    await reportBudget(app);
  }
  if (role) await tellPrimary({ simple: 'ready', address: { url, port } });
  else app.log.info({ url }, `listening on ${url}`);
  return {
    url,
    port,
    log: app.log,
    close: () => close().finally(() => process.off('uncaughtExceptionMonitor', logCrash)),
  };
}

/**
 * Reads the config, builds the app, applies its migrations and listens. A failure in any of these prints one
 * message and exits with 1. SIGTERM and SIGINT finish the requests in flight and exit with 0.
 *
 * @example
 * ```ts
 * await serve((settings) => createApp(settings), { socket: '/run/app/app.sock' });
 * ```
 */
export async function serve(buildApp: BuildApp, options: ServeOptions = {}): Promise<Serving> {
  const supervisor = currentSupervisor();
  if (supervisor) return supervisor({ buildApp, options, loadConfig, release, start, warnOfSettings });

  const role = joinPrimary();
  // Deferred, so that the signal listeners are in place before any of the app's code runs.
  const starting = Promise.resolve().then(() => run(buildApp, options, role));
  const leaveSignals = closeOnSignals(starting);
  ignoreOutputErrors();
  try {
    const { url, port, close } = await starting;
    return { url, port, close: () => close().finally(leaveSignals) };
  } catch (error) {
    return failToStart(error, role ? (message) => tellPrimary({ simple: 'failed', message }) : undefined);
  }
}
