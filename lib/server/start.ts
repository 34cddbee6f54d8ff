import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { App, BuildApp } from '../app/app.ts';
import { type AppParts, partsOf } from '../app/parts.ts';
import type { Config } from '../config/config.ts';
import { DEVELOPMENT_KEY, MIN_KEY_LENGTH } from '../config/session-key.ts';
import { codeOf, messageOf, Problem } from '../problem.ts';
import { Connections } from './connections.ts';
import { listen } from './listen.ts';
import { checkOptions, type ServeOptions, type Serving } from './options.ts';
import { shutdownMs } from './stopping.ts';
import { explainOwner, requireVolume, warnIfOffVolume } from './volume.ts';

// Shares of the time to stop. The rest is for the mail under way and the database.
const DRAIN_SHARE = 0.8;
const ON_STOP_SHARE = 0.9;

export interface Started extends Serving {
  readonly app: App;
  readonly server: Server;
}

function createServer(parts: AppParts, { tls }: ServeOptions): Server {
  try {
    return parts.createServer(tls);
  } catch (error) {
    if (!codeOf(error)?.startsWith('ERR_OSSL')) throw error;
    throw new Problem(
      `The TLS key or certificate cannot be used (${messageOf(error)}). Give serve a PEM key and the ` +
        'certificate that belongs to it.',
      { cause: error },
    );
  }
}

/** Runs the `onStop` functions, and waits for them until their share of the time since `began` is over. */
async function stopListeners(app: App, began = performance.now()): Promise<void> {
  const done = new AbortController();
  const left = began + shutdownMs() * ON_STOP_SHARE - performance.now();
  const late = sleep(Math.max(left, 1), undefined, { signal: done.signal }).then(
    () => app.log.warn('an onStop function had not finished when the time to stop ran out'),
    () => {},
  );
  await Promise.race([partsOf(app).lifecycle.stop(), late]);
  done.abort();
}

/** Builds, migrates and listens, in this process. It throws where that fails, and leaves signals alone. */
export async function start(buildApp: BuildApp, config: Config, options: ServeOptions): Promise<Started> {
  checkOptions(options);
  if (typeof buildApp !== 'function') {
    throw new Problem('serve needs the function that builds the app, not its result: serve(buildApp).');
  }
  const app = await buildApp(config);
  const parts = partsOf(app);
  try {
    const server = createServer(parts, options);
    requireVolume(app);
    await app.migrate().catch((error) => Promise.reject(explainOwner(error, app)));
    await parts.lifecycle.start(server);
    const connections = new Connections(server, Boolean(options.tls));
    const address = await listen(server, config, options);
    parts.jobs?.start();
    // Such as running out of file handles, which passes as connections close.
    server.on('error', (error) => app.log.error({ err: error }, 'a connection could not be accepted'));

    const shut = async (): Promise<void> => {
      const began = performance.now();
      const jobsStopped = parts.jobs?.stop(shutdownMs() * DRAIN_SHARE);
      const unfinished = await connections.drain(shutdownMs() * DRAIN_SHARE, parts);
      await jobsStopped;
      await stopListeners(app, began);
      await connections.close();
      if (unfinished > 0) app.log.warn({ unfinished }, 'requests were cut off: the time to stop ran out');
      await app.close();
    };
    let closing: Promise<void> | undefined;
    return { ...address, app, server, close: () => (closing ??= shut()) };
  } catch (error) {
    await stopListeners(app);
    await app.close().catch(() => {});
    throw error;
  }
}

/** Says what an operator should know of settings that are allowed. Once is enough for all workers. */
export function warnOfSettings(app: App): void {
  const { development, sessionKey, previousSessionKey } = app.config;
  if (sessionKey === DEVELOPMENT_KEY) {
    app.log.warn('SESSION_KEY is not set, so a fixed development key signs the sessions');
  }
  if (!development && previousSessionKey && previousSessionKey.length < MIN_KEY_LENGTH) {
    app.log.warn('SESSION_KEY_PREVIOUS is short enough to be guessed: unset it as soon as you can');
  }
  const { lateMiddleware, mailer } = partsOf(app);
  for (const name of lateMiddleware) {
    app.log.warn(
      `app.express.use(${name || '…'}) comes after routes, and does not run for those. Move it above them, or write app.use to keep it there`,
    );
  }
  warnIfOffVolume(app);
  mailer.warnIfUnset();
}
